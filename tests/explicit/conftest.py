from pathlib import Path

import pytest

from mpcore import Problem

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="session")
def load():
    """The problem of this name in tests/data."""
    return lambda name: Problem.load(next(DATA.glob(f"*/{name}.json")))
