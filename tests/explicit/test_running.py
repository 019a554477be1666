import io
import logging
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from mpcore import InputError, SolveError, Statistics, progress, solve
from mpcore.explicit import solving
from mpcore.explicit.arithmetic.layout import RATIONAL
from mpcore.explicit.walk.explorer import Explorer
from mpcore.explicit.walk.findings import ENTERS_BY, IS_PERSISTENT, LEAVES_BY, LINK_COUNT, TARGET, UNNUMBERED
from tests.explicit.judging import assert_same_regions


def arrays(solution):
    return {name: array.tobytes() for name, array in solution._partition.arrays().items()}


@pytest.fixture(scope="module")
def whole(load):
    return solve(load("qp-masses2-n7"), workers=1)


@pytest.mark.parametrize("workers", [2, 5])
@pytest.mark.parametrize(
    ("name", "limit"), [("qp-masses2-n7", None), ("qp-masses2-n7", 900), ("lp-integrator3-n3", None)]
)
def test_workers_change_no_bit(workers, name, limit, load):
    one, several = (solve(load(name), workers=count, region_limit=limit) for count in (1, workers))
    assert arrays(one) == arrays(several)


def assert_is_part_of(part, whole, reason):
    assert not part.complete
    assert reason in part.reason
    assert 0 < len(part.regions) < len(whole.regions)
    laws = {region.active: region.k.tolist() for region in whole.regions}
    assert all(laws[region.active] == region.k.tolist() for region in part.regions)


def test_region_limit(whole):
    part = solve(whole.problem, region_limit=70)
    assert len(part.regions) == 70
    assert_is_part_of(part, whole, "more than 70 regions")


def test_region_limit_that_is_just_enough(load):
    count = len(solve(load("pyramid")).regions)
    assert [solve(load("pyramid"), region_limit=limit).complete for limit in (count - 1, count)] == [False, True]


def test_time_limit(whole):
    assert_is_part_of(solve(whole.problem, time_limit=0), whole, "time limit")


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_what_was_found(workers, whole):
    def interrupt(regions, waiting):
        if regions > 300:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(5)

    # A shell has the jobs that it runs in the background ignore this signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert_is_part_of(solve(whole.problem, workers=workers, progress=interrupt), whole, "interrupted")
    finally:
        signal.signal(signal.SIGINT, before)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mpcore")]


def test_progress_is_shown_when_asked_for(monkeypatch, load):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.01)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    explore = Explorer.explore

    def explore_once_shown(self, batch):
        for _ in range(1000):
            if batch.first > 0 and "bases waiting" not in sys.stderr.getvalue():
                time.sleep(0.01)
        return explore(self, batch)

    monkeypatch.setattr(Explorer, "explore", explore_once_shown)
    solve(load("equal-cost-dispatch"), "exact", progress=True)
    assert "1 regions found" in sys.stderr.getvalue()


def test_phases_are_logged(caplog, load):
    with caplog.at_level(logging.INFO, "mpcore"):
        solution = solve(load("two-input-mpc"), "lemke")
    phases = [record.message.split()[0] for record in caplog.records if record.name.startswith("mpcore.explicit")]
    assert [phase for phase in phases if phase != "The"] == ["Reducing", "Walking", "Explored", "Packing"]
    assert isinstance(solution.statistics, Statistics)
    assert f"Explored {solution.statistics.bases} bases" in caplog.text


def flip_a_link(findings):
    findings.links[0, IS_PERSISTENT] ^= 1
    return findings


def lose_a_link(findings):
    findings.summaries[0, LINK_COUNT] -= 1
    return findings._replace(links=findings.links[1:])


def misdirect_a_link(findings):
    findings.links[0, [LEAVES_BY, ENTERS_BY]] = np.setdiff1d(np.arange(20), findings.links[:, LEAVES_BY])[0]
    findings.links[0, TARGET] = UNNUMBERED
    return findings


def spoil_findings(monkeypatch, spoil, in_rationals_too=False):
    honest = Explorer.explore

    def explore(self, batch):
        result = honest(self, batch)
        if batch.first == 0 and (in_rationals_too or self.precision != RATIONAL):
            result.findings[0] = spoil(result.findings[0])
        return result

    monkeypatch.setattr(Explorer, "explore", explore)


@pytest.mark.parametrize("spoil", [flip_a_link, lose_a_link, misdirect_a_link])
def test_facet_seen_from_one_side_sends_only_its_bases_to_rationals(spoil, monkeypatch, load):
    expected = solve(load("qp-random-8x20x3"), "lemke")
    spoil_findings(monkeypatch, spoil)
    solution = solve(load("qp-random-8x20x3"), "lemke", workers=1)
    assert_same_regions(solution, expected)
    assert 2 <= solution.statistics.redone <= 3
    assert [(fallback.cause, fallback.count) for fallback in solution.fallbacks] == [
        ("a region did not fit its neighbour", solution.statistics.redone)
    ]


def test_limit_keeps_the_regions_around_a_dispute(monkeypatch, whole):
    spoil_findings(monkeypatch, flip_a_link)
    part = solve(whole.problem, region_limit=900, workers=1)
    assert (len(part.regions), part.statistics.redone) == (900, 2)


def test_regions_that_do_not_fit_are_never_returned(monkeypatch, load):
    spoil_findings(monkeypatch, flip_a_link, in_rationals_too=True)
    with pytest.raises(SolveError, match="do not fit together"):
        solve(load("two-input-mpc"), "lemke", workers=1)


def test_kernels_take_over_from_rationals_without_starting_again(monkeypatch, load):
    expected = solve(load("qp-random-8x20x3"))
    monkeypatch.setattr(solving, "_may_be_tiny", lambda problem, engines: True)
    counts = []
    solution = solve(load("qp-random-8x20x3"), progress=lambda regions, waiting: counts.append(regions))
    assert_same_regions(solution, expected)
    assert counts == sorted(counts)
    assert solution.statistics.bases == expected.statistics.bases


def test_tiny_problem_does_not_load_numba():
    script = "import sys, mpcore; mpcore.solve(mpcore.example('dispatch')).evaluate(70); print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    "options",
    [{"workers": 0}, {"workers": 1.5}, {"region_limit": True}, {"time_limit": float("nan")}, {"progress": "yes"}],
)
def test_bad_option_is_named(options, load):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(load("pyramid"), **options)
