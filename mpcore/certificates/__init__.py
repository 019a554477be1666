"""Exact proofs at one parameter and of a whole partition, their checkers, and the audit of a float result."""

from mpcore.certificates.auditing import Audit, Tie, audit
from mpcore.certificates.certificate import Certificate
from mpcore.certificates.partition_certificate import PartitionCertificate
from mpcore.certificates.partition_proving import certify_partition
from mpcore.certificates.proving import certify
from mpcore.certificates.reading import FalseCertificateError
from mpcore.certificates.verifying import verify

__all__ = [
    "Audit",
    "Certificate",
    "FalseCertificateError",
    "PartitionCertificate",
    "Tie",
    "audit",
    "certify",
    "certify_partition",
    "verify",
]
