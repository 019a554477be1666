"""The CPU time to make and to check the certificate of a whole partition, and its size."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import mpcore
from benchmarks.harness import DATA, output_path, report

HEADERS = [
    "regions",
    "connectors",
    "make, s",
    "check, s",
    "size, kB",
    "make, ms a basis",
    "check, ms a basis",
    "kB a basis",
]
# The same problem over ever more of its parameter box has ever more regions, each of the same size.
GROWING = DATA / "speed" / "qp-masses2-n7.json"
SHARES = (0.1, 0.2, 0.4, 1.0)


def measure(solution: mpcore.Solution) -> list[object]:
    """Making includes writing the file, and checking includes reading it."""
    path = output_path("partition.json")
    started = time.process_time()
    certificate = mpcore.certify_partition(solution, progress=False)
    certificate.save(path)
    made = time.process_time()
    mpcore.verify(path, problem=certificate.problem, progress=False)
    checked = time.process_time()

    counts = [len(certificate.regions), len(certificate.document["connectors"])]
    making = made - started
    checking = checked - made
    kilobytes = path.stat().st_size / 1000
    bases = max(sum(counts), 1)
    return [*counts, making, checking, kilobytes, 1000 * making / bases, 1000 * checking / bases, kilobytes / bases]


def growing_rows() -> Iterator[list[object]]:
    problem = mpcore.Problem.load(GROWING)
    for share in SHARES:
        part = problem.replace(
            theta_lb=(share * problem.theta_lb).round(8), theta_ub=(share * problem.theta_ub).round(8)
        )
        yield [share, *measure(mpcore.solve(part, progress=False))]


def file_rows(paths: list[Path], most_regions: int) -> Iterator[list[object]]:
    for path in paths:
        solution = mpcore.solve(mpcore.Problem.load(path), region_limit=most_regions, progress=False)
        if solution.complete:
            yield [path.stem, *measure(solution)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="problem files or folders, in place of speed/ and mpc/")
    parser.add_argument("--regions", type=int, default=2000, help="leave out the problems with more regions")
    options = parser.parse_args()
    if not options.paths:
        report(f"{GROWING.stem} on a share of its parameter box", ["share", *HEADERS], growing_rows())
    sources = options.paths or [DATA / "speed", DATA / "mpc"]
    paths = [path for source in sources for path in (sorted(source.glob("*.json")) if source.is_dir() else [source])]
    report("Certificates of partitions", ["problem", *HEADERS], file_rows(paths, options.regions))


if __name__ == "__main__":
    main()
