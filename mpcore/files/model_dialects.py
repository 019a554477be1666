"""What other programs write in MPS and LP files, and HiGHS would refuse or silently take for something else."""

import re

from mpcore.errors import InputError, excerpt

# PuLP states the sense only in a comment, and HiGHS knows only the short word after OBJSENSE on one line.
_MPS_MAXIMISES = re.compile(r"^(?:\*SENSE:\s*|OBJSENSE\s+)MAX", re.IGNORECASE | re.MULTILINE)
_MPS_FOREIGN_SECTION = re.compile(r"^(LAZYCONS|USERCUTS|GENCONS|PWLOBJ|SCENARIOS)\s*$", re.MULTILINE)

# The subscripts of a name such as x[1,2]. HiGHS takes square brackets for quadratic terms, so it gets others.
_LP_SUBSCRIPTS = re.compile(r"(?<=[\w\]])\[([^\[\]\s^*]*)\]")
_BRACKETS = str.maketrans("⟦⟧", "[]")
_LP_CONSTRAINTS = re.compile(
    r"^\s*(?:subject\s+to|such\s+that|st|s\.t\.)\s(.*?)^\s*(?:bounds?|gen(?:erals?)?|bin(?:ary|aries)?|semi\S*|sos|end)\s*$",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_LP_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# A comparison with its right side, a number that no variable follows, or else a term.
_LP_TOKEN = re.compile(
    rf"[<>=]+[\s+-]*(?:{_LP_NUMBER})?|((?>{_LP_NUMBER}))(?=\s*[<>=+-])|(?:{_LP_NUMBER})|[^\s<>=+:-]+"
)


def mps_maximises(text: str) -> bool:
    return bool(_MPS_MAXIMISES.search(text))


def check_mps(text: str) -> None:
    if section := _MPS_FOREIGN_SECTION.search(text):
        line = text.count("\n", 0, section.start()) + 1
        raise InputError(f"line {line}: the section {section[1]} is not read; save the model without it")


def lp_for_highs(text: str) -> str:
    _check_no_constant_on_the_left(text)
    return _LP_SUBSCRIPTS.sub(r"⟦\1⟧", text)


def lp_names(names: list[str]) -> list[str]:
    """The names as the file has them. One with an open bracket is a piece of an expression that HiGHS misread."""
    names = [name.translate(_BRACKETS) for name in names]
    for name in names:
        if name.count("(") != name.count(")") or name.count("[") != name.count("]"):
            raise InputError(
                f"{excerpt(name)} is no name; the LP format has no brackets around sums, and no - in names"
            )
    return names


def _check_no_constant_on_the_left(text: str) -> None:
    """HiGHS drops such a constant without a word."""
    text = re.sub(r"\\.*", "", text)
    if section := _LP_CONSTRAINTS.search(text):
        for token in _LP_TOKEN.finditer(text, *section.span(1)):
            if token[1] and float(token[1]):
                line = text.count("\n", 0, token.start()) + 1
                raise InputError(
                    f"line {line}: the constant {token[1]} stands left of a comparison; move it to the right"
                )
