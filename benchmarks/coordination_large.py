"""Large systems as whole commands, in one process and on two Dask workers: rounds, time and peak memory."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator

from distributed import Client, LocalCluster

from benchmarks.coordination_systems import OPTIMA
from benchmarks.harness import DATA, report

SPLIT = "pglib_opf_case4661_sdet"
SYSTEMS = {
    str(DATA / "grids" / "3area-pglib-5600.toml"): OPTIMA["3area-pglib-5600"]["given"],
    SPLIT: json.loads((DATA / "grids" / "splits.json").read_text())["own_areas"][SPLIT],
}


def run_command(system: str, *options: str) -> list[object]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "mpcore", "grid", "schedule", system, "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        answer = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    error = float("inf") if answer["cost"] is None else abs(answer["cost"] / SYSTEMS[system] - 1)
    times = answer["solve_seconds"], time.perf_counter() - began
    return [answer["system"], answer["status"], f"{error:.0e}", answer["rounds"], *times, usage.ru_maxrss / 1024]


def peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def on_workers(system: str) -> list[object]:
    """A new cluster on the loopback interface, so that the workers' peaks are those of this run."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        row = run_command(system, "--scheduler", cluster.scheduler_address)
        return [*row, " + ".join(f"{peak:.0f}" for peak in client.run(peak_mib).values())]


def rows() -> Iterator[list[object]]:
    for system in SYSTEMS:
        for method in ("auto", "central"):
            yield [method, *run_command(system, "--method", method), ""]
        yield ["auto on two workers", *on_workers(system)]


if __name__ == "__main__":
    headers = ["method", "system", "status", "error", "rounds", "solve s", "command s", "peak MiB", "workers' MiB"]
    report("Large systems", headers, rows())
