"""Repeat the experiments of Pedersen's reports, and print our medians beside his.

published_results.csv is from M. E. H. Pedersen, "Good Parameters for Particle Swarm Optimization"
(HL1001) and "Good Parameters for Differential Evolution" (HL1002), Hvass Laboratories, 2010:
50 runs of 500,000 evaluations on displaced problems of 40 dimensions.

    python benchmarks/published.py
    python benchmarks/published.py --methods DE MOL --problems Sphere Step --runs 21
    python benchmarks/published.py --problems Sphere --undisplaced
"""

import argparse
import csv
import sys
import time
from pathlib import Path

from swarmops import MOL, PSO, DESuite, Table
from swarmops.problems.benchmarks import BENCHMARKS

METHODS = {"DE": DESuite, "PSO": PSO, "MOL": MOL}
DIMENSIONS = 40
EVALUATIONS = 500_000
NEGLIGIBLE = 1e-12
HEADERS = ["method", "problem", "our median", "published median", "min", "max", "agreement"]


def published_cells() -> list[dict[str, str]]:
    with Path(__file__).with_name("published_results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def agreement(ours: float, least: float, median: float, greatest: float) -> str:
    if least <= ours <= greatest:
        return "within range"
    if ours < NEGLIGIBLE and median < NEGLIGIBLE:
        return "both below 1e-12"
    return "MISS, lower" if ours < least else "MISS, higher"


def measure(cell: dict[str, str], options: argparse.Namespace) -> list[object]:
    benchmark = BENCHMARKS[cell["problem"]]
    problem = benchmark(DIMENSIONS, max_evaluations=EVALUATIONS, displaced=not options.undisplaced)
    optimizer = METHODS[cell["method"]].published(DIMENSIONS, EVALUATIONS).with_problem(problem)
    results = optimizer.repeat(options.runs, seed=options.seed, workers=options.workers)
    ours = results.summary().median
    least, median, greatest = (float(cell[name]) for name in ("min", "median", "max"))
    verdict = agreement(ours, least, median, greatest)
    return [cell["method"], cell["problem"], ours, median, least, greatest, verdict]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--problems", nargs="+", choices=BENCHMARKS, default=BENCHMARKS)
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--undisplaced", action="store_true", help="leave the optimum where it is")
    options = parser.parse_args()

    rows = []
    for cell in published_cells():
        if cell["method"] in options.methods and cell["problem"] in options.problems:
            started = time.process_time()
            rows.append(measure(cell, options))
            print(*rows[-1], f"({time.process_time() - started:.0f} s)", file=sys.stderr)
    table = Table(HEADERS, rows, digits=3)
    misses = sum(verdict.startswith("MISS") for verdict in table.column("agreement"))
    print(table.to_markdown())
    print(f"{len(rows) - misses} of {len(rows)} cells agree, with {options.runs} runs each.")


if __name__ == "__main__":
    main()
