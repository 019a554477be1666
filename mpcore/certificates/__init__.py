"""Exact proofs of the answer at one parameter, their checker, and the audit of a float result."""

from mpcore.certificates.auditing import Audit, Tie, audit
from mpcore.certificates.certificate import Certificate, FalseCertificateError, verify
from mpcore.certificates.proving import certify

__all__ = ["Audit", "Certificate", "FalseCertificateError", "Tie", "audit", "certify", "verify"]
