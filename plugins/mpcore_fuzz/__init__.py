"""Hypothesis strategies for degenerate problems, and the conformance suite for backends.

Each name is imported on first use, since every `mpcore` command loads this package.
"""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from mpcore.toolkit import MissingExtraError, load_export

if TYPE_CHECKING:
    from mpcore_fuzz.campaign import assert_conforms as assert_conforms
    from mpcore_fuzz.campaign import census as census
    from mpcore_fuzz.campaign import fuzz as fuzz
    from mpcore_fuzz.campaign import replay as replay
    from mpcore_fuzz.instance import Instance as Instance
    from mpcore_fuzz.kinds import Kind as Kind
    from mpcore_fuzz.reference.active_sets import Answer as Answer
    from mpcore_fuzz.reference.active_sets import brute_force as brute_force
    from mpcore_fuzz.report import Census as Census
    from mpcore_fuzz.report import Failure as Failure
    from mpcore_fuzz.report import Report as Report
    from mpcore_fuzz.report import Trial as Trial
    from mpcore_fuzz.strategies.problems import instances as instances

_HOMES = {
    "Answer": "reference.active_sets",
    "Census": "report",
    "Failure": "report",
    "Trial": "report",
    "Instance": "instance",
    "Kind": "kinds",
    "Report": "report",
    "assert_conforms": "campaign",
    "brute_force": "reference.active_sets",
    "census": "campaign",
    "fuzz": "campaign",
    "instances": "strategies.problems",
    "replay": "campaign",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES and find_spec("hypothesis") is None:
        raise MissingExtraError.naming("Fuzzing", "hypothesis", "fuzz")
    return load_export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
