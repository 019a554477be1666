"""MATPOWER cases, their DC dispatch with the ranges of prices and outputs, price studies, and tie-line schedules.

The names below are the public interface. Each is imported on first use.
"""

from typing import TYPE_CHECKING, Any

from mpcore.toolkit import load_export

if TYPE_CHECKING:
    from mpcore_grid.cases.case import Case as Case
    from mpcore_grid.cases.reading import read_case as read_case
    from mpcore_grid.dispatching import dispatch as dispatch
    from mpcore_grid.dispatching import dispatch_problem as dispatch_problem
    from mpcore_grid.result import Dispatch as Dispatch
    from mpcore_grid.scenarios.result import PriceStudy as PriceStudy
    from mpcore_grid.scenarios.study import prices as prices
    from mpcore_grid.tielines.scheduling import Schedule as Schedule
    from mpcore_grid.tielines.scheduling import read_system as read_system
    from mpcore_grid.tielines.scheduling import schedule as schedule

_HOMES = {
    "Case": "cases.case",
    "Dispatch": "result",
    "PriceStudy": "scenarios.result",
    "Schedule": "tielines.scheduling",
    "dispatch": "dispatching",
    "dispatch_problem": "dispatching",
    "prices": "scenarios.study",
    "read_case": "cases.reading",
    "read_system": "tielines.scheduling",
    "schedule": "tielines.scheduling",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    return load_export(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
