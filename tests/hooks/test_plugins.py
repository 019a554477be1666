import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mpcore
from mpcore import Backend, InputError, SolveError, regions_at
from mpcore.hooks import EngineWarning, LCPAnswer, QPAnswer, Vertex, hookimpl, specs, using_plugin
from mpcore.hooks.registry import installed


def plugin_with(hook, engine):
    class Plugin:
        pass

    setattr(Plugin, f"mpcore_{hook}s", hookimpl(lambda self: {"faulty": engine}))
    return using_plugin(Plugin())


def engine(exact=False, **methods):
    return type("Engine", (), {"exact": exact, **{name: staticmethod(method) for name, method in methods.items()}})()


@pytest.mark.parametrize(
    ("hook", "faulty"),
    [
        ("lcp_solver", engine(solve=lambda M, q: LCPAnswer(np.ones(len(q), dtype=bool)))),
        ("lcp_solver", engine(solve=lambda M, q: LCPAnswer(ray=np.ones(len(q))))),
        ("lcp_solver", engine(solve=lambda M, q: LCPAnswer())),
        ("qp_backend", engine(solve=lambda qp: QPAnswer(mpcore.Status.INFEASIBLE))),
        ("qp_backend", engine(solve=lambda qp: QPAnswer(mpcore.Status.OPTIMAL, np.full(len(qp.f), np.nan)))),
        ("rank_oracle", engine(rank=lambda matrix: 0)),
        ("vertex_enumerator", engine(enumerate=lambda D, r: iter([Vertex(np.full(D.shape[1], 0.123))]))),
        ("vertex_enumerator", engine(enumerate=lambda D, r: iter([]))),
    ],
)
def test_wrong_answer_of_an_engine_does_not_get_through(hook, faulty):
    with plugin_with(hook, faulty):
        with pytest.warns(EngineWarning, match="'faulty' was overruled"):
            local = regions_at(mpcore.example("dispatch"), [80], Backend("lemke", **{hook: "faulty"}))
        with pytest.raises(SolveError, match="'faulty' failed a check"):
            regions_at(mpcore.example("dispatch"), [80], Backend("lemke", **{hook: "faulty"}, strict=True))
    assert (local.fallbacks[0].hook, local.fallbacks[0].engine) == (hook, "faulty")
    assert (local.value, len(local.regions), len(local.x_vertices)) == (1100, 4, 2)


def test_wrong_exact_engine_gives_way_unless_strict():
    faulty = engine(exact=True, solve=lambda M, q: LCPAnswer(np.zeros(len(q), dtype=bool)))
    with plugin_with("lcp_solver", faulty):
        with pytest.warns(EngineWarning, match="'faulty' was overruled"):
            assert regions_at(mpcore.example("dispatch"), [80], Backend("faulty", seeded=False)).value == 1100
        with pytest.raises(SolveError, match="'faulty' failed a check: its answer does not hold"):
            regions_at(mpcore.example("dispatch"), [80], Backend("faulty", strict=True))


def test_engine_that_raises_is_named():
    with plugin_with("qp_backend", engine(solve=lambda qp: 1 / 0)), pytest.raises(SolveError, match="'faulty' failed"):
        regions_at(mpcore.example("dispatch"), [80], "faulty")


def test_unknown_names_list_the_known_ones():
    with pytest.raises(InputError, match=r"unknown backend 'lemk'. Did you mean 'lemke'\? Known: auto, "):
        regions_at(mpcore.example("dispatch"), [80], "lemk")
    with pytest.raises(InputError, match="unknown rank oracle 'svd'"):
        regions_at(mpcore.example("dispatch"), [80], Backend(rank_oracle="svd"))


def test_plugin_cannot_take_a_name():
    class Impostor:
        @hookimpl
        def mpcore_lcp_solvers(self):
            return {"lemke": engine(solve=lambda M, q: 1 / 0)}

    with using_plugin(Impostor()):
        assert regions_at(mpcore.example("dispatch"), [20], "lemke").value == 200
        assert "'lemke' is ignored" in "".join(installed().failures.values())


def test_plugin_that_fails_to_import_is_reported_and_breaks_nothing(tmp_path):
    (tmp_path / "broken.py").write_text("import a_solver_that_is_not_installed\n")
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mpcore]\nsolver = broken\n")
    command = [sys.executable, "-m", "mpcore", "regions", "dispatch", "--at", "20", "--json"]
    run = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True)
    assert json.loads(run.stdout)["value"] == 200
    assert "plugin broken:solver: ModuleNotFoundError" in run.stderr


@pytest.mark.parametrize("hook", [name for name in vars(specs) if name.startswith("mpcore_")])
def test_every_hook_has_an_example_in_the_reference(hook):
    assert f"def {hook}(" in (Path(__file__).parents[2] / "docs" / "hooks.md").read_text(encoding="utf-8")
