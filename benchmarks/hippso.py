"""Time `swarmops hippso` against HiPPSO on the same configuration files.

    python benchmarks/hippso.py PATH/TO/high_precision_pso

HiPPSO is at https://github.com/alexander-rass/HiPPSO, and builds with `make` and libgmp-dev. Each
figure is the least CPU time of a whole process, start-up included, with the two taking turns.
Python's bytecode is cached, as it is in an installed package.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from swarmops import Table

SWARMOPS = [sys.executable, "-m", "swarmops", "hippso"]
LONG_CASE = Path(__file__).parent.parent / "tests/hippso/cases/long"
FIXED = """\
filePrefix run
includeSystemTimeInFilename false
function standard {function}
dimensions {dimensions}
particles 8
steps {steps}
initialPrecision 512
checkPrecision never
outputPrecision 20
showStatistics 0 {steps} 100
showNamedStatistic BestValue globalBestPositionFunctionEvaluation
"""
CASES = {
    "Sphere, 32-D, 8 particles, 2,000 steps, 512 bits": FIXED.format(
        function="sphere", dimensions=32, steps=2000
    ),
    "Rastrigin, 8-D, 8 particles, 500 steps, 512 bits": FIXED.format(
        function="rastrigin", dimensions=8, steps=500
    ),
    "Rosenbrock, 4-D, 4 particles, 20,000 steps, self-adjusting": (
        LONG_CASE / "rosenbrock-4-particles-self-adjusting.conf"
    ).read_text(),
}


def measure(command, configuration):
    """Return the CPU seconds of one run, and the best values that it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.conf").write_text(configuration)
        before = os.times()
        subprocess.run([*command, "c", "run.conf"], cwd=folder, check=True)
        after = os.times()
        best = Path(folder, "run.STAT.BestValue.txt").read_text().split()[1::2]
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, list(map(Decimal, best))


def compare(binary, configuration, rounds):
    """Return both programs' times, having checked that they made the same run."""
    theirs, ours = [], []
    for _ in range(rounds):
        seconds, expected = measure([binary], configuration)
        theirs.append(seconds)
        seconds, got = measure(SWARMOPS, configuration)
        ours.append(seconds)
        if any(abs(a - b) > abs(b) / 10**15 for a, b in zip(got, expected, strict=True)):
            sys.exit(f"the best values differ for this configuration:\n{configuration}")
    return min(theirs), min(ours)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", type=Path, help="HiPPSO's high_precision_pso")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each (default: 3)")
    arguments = parser.parse_args()
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} is not a file")
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ.update(PYTHONPYCACHEPREFIX=cache, PYTHONDONTWRITEBYTECODE="")
        nothing = FIXED.format(function="sphere", dimensions=2, steps=0)
        start_up = min(measure(SWARMOPS, nothing)[0] for _ in range(1 + arguments.rounds))
        for name, configuration in CASES.items():
            theirs, ours = compare(arguments.binary.resolve(), configuration, arguments.rounds)
            rows.append((name, theirs, ours, ours / theirs))
    rows.append(("geometric mean", None, None, statistics.geometric_mean(row[3] for row in rows)))
    print(Table(("case", "HiPPSO (s)", "swarmops (s)", "ratio"), rows, digits=3).to_markdown())
    print(f"swarmops takes {start_up:.2f} s for a run of no steps.")


if __name__ == "__main__":
    main()
