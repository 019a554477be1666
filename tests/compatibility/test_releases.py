import json
from pathlib import Path

import pytest

from tests.compatibility.interface import breaks, broken_calls, parameters

RECORDS = sorted((Path(__file__).parent / "releases").glob("*.json"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_interface_of_a_release_is_still_there(path):
    assert breaks(json.loads(path.read_text())) == []


def test_first_release_has_a_record():
    assert "7655dcc" in [path.stem for path in RECORDS]


@pytest.mark.parametrize(
    ("route", "description"),
    [
        ("mpcore:simplify", {}),
        ("mpcore:Solution.statistics.flops", {}),
        ("mpcore:Status.OPTIMAL", {"value": "solved"}),
        ("mpcore:InputError", {"bases": ["KeyError"]}),
        ("mpcore:Solution.complete", {"parameters": []}),
        ("$ mpcore solve --fast", {}),
        ("$ mpcore solve --json", {"values": 1}),
        ("$ mpcore grid schedule --costs", {"choices": ["cubic"]}),
    ],
)
def test_loss_is_noticed(route, description):
    assert len(breaks({route: description})) == 1


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, d=3, c=2: 0, True),
        (lambda a, b=1: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_signature_may_only_grow(later, is_compatible):
    broken = list(broken_calls(parameters(lambda a, b=1, *, c=2: 0), parameters(later)))
    assert (not broken) == is_compatible
