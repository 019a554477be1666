"""Three PGLib areas with 5,625 buses, each method in a process of its own: rounds, time and peak memory."""

import json
import os
import subprocess
import sys
import time

from benchmarks.coordination_systems import error_of
from benchmarks.harness import DATA, report

NAME = "3area-pglib-5600"


def measure(method: str) -> list[object]:
    command = [sys.executable, "-m", "mpcore", "grid", "schedule", str(DATA / "grids" / f"{NAME}.toml")]
    began = time.perf_counter()
    with subprocess.Popen([*command, "--method", method, "--json"], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        answer = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    error, cpu = error_of(answer["cost"], NAME, "given"), usage.ru_utime + usage.ru_stime
    pieces, pivots = (sum(entry[key] for entry in answer["history"]) for key in ("pieces", "pivots"))
    times = answer["solve_seconds"], time.perf_counter() - began, cpu
    return [method, answer["status"], f"{error:.0e}", answer["rounds"], pieces, pivots, *times, usage.ru_maxrss / 1024]


if __name__ == "__main__":
    headers = ["method", "status", "error", "rounds", "pieces", "pivots", "solve s", "command s", "CPU s", "peak MiB"]
    report(NAME, headers, map(measure, sys.argv[1:] or ["auto", "benders", "central"]))
