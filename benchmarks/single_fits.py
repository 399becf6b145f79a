"""fit on one data set at a time: its speed, NIST's regressions, and the coverage of its intervals.

    python benchmarks/single_fits.py [--nist FOLDER] [--seeds 3] [--trials 600]

The folder holds the .dat files of NIST's Statistical Reference Datasets. About ten minutes.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy starts

import argparse
import re
import time
from pathlib import Path

import numpy as np
from fit_kinds import FURTHER, UNSEEN, USUAL
from quality_regression import MODELS, boxes, read

from swarmops import Real, Table, fit

ROWS = 200


def kinds():
    """SciPy starts in the middle of the true range, and fit gets only the bounds."""
    rows = []
    for title, group in {"usual": USUAL, "further": FURTHER, "unseen": UNSEEN}.items():
        ratios = []
        for kind in group:
            y, truth = kind.simulated(ROWS, seed=1)
            goals, seconds, found = 1.01 * kind.squares(y, kind.loop(y, truth)), np.zeros(3), []
            for seed, row in enumerate(y):
                started = time.perf_counter()
                theirs = kind.loop(row[None], kind.guess)[0]
                between = time.perf_counter()
                ours = fit(kind.model, kind.x, row, kind.bounds, seed=seed).x
                seconds += started, between, time.perf_counter()
                found.append((theirs, ours))
            shares = [np.mean(kind.squares(y, each) <= goals) for each in np.swapaxes(found, 0, 1)]
            peer, own = np.diff(seconds)
            ratios.append(own / peer)
            cells = [f"{each:.1%}" for each in shares]
            rows.append([kind.name, *cells, round(1000 * own / ROWS), f"{own / peer:.1f}"])
        rows.append(
            [f"geometric mean, {title}", *[None] * 3, f"{np.exp(np.log(ratios).mean()):.1f}"]
        )
    print(Table(["kind", "SciPy solves", "fit solves", "ms", "time / SciPy's"], rows).to_markdown())


def nist(folder, seeds):
    """The errors are sorted, since like terms may come in any order."""
    counts, worst = np.zeros(2, int), 0.0
    for name, model in ((name, m) for names, m in MODELS.items() for name in names.split()):
        path = folder / f"{name}.dat"
        _, values, least = read(path, model)
        certified = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)$", path.read_text(), re.M))[:, 3]
        y, *x = np.loadtxt(path.read_text().rpartition("Data:")[2].splitlines()[1:]).T
        y = np.log(y) if name == "Nelson" else y
        for number, box in enumerate(boxes(values)):
            bounds = list(map(Real, *box))
            for seed in range(seeds):
                f = fit(lambda x, *b, m=model: m(np.array(b), *x), x, y, bounds, seed=seed)
                if f.fitness <= least * (1 + 1e-4):
                    counts[number] += 1
                    misses = np.sort(list(f.errors.values())) / np.sort(certified) - 1
                    worst = max(worst, abs(misses).max()) if number == 0 else worst
    print(f"Of {26 * seeds} runs, {counts[0]} reach the certified sum in the narrow box,")
    print(
        f"and {counts[1]} in the wide one. In the narrow box, the errors differ by {worst:.0e}.\n"
    )


def saturation(t, top, rate):
    return top * (1 - np.exp(-rate * t))


def coverage(trials):
    """How often 95% intervals cover the true top, and the band the true curve at its end."""
    t, rows = np.linspace(0.5, 4, 8), []
    cases = {  # the rate, the noise, the share of wild points, the points and the options
        "nearly linear": (1.0, 0.02, 0, t, {}),
        "far from linear": (0.25, 0.1, 0, t, {}),
        "known noise": (0.25, 0.1, 0, t, {"sigma": 0.1, "absolute_sigma": True}),
        "outliers": (1.0, 0.05, 0.1, np.linspace(0.1, 4, 60), {"loss": "cauchy", "f_scale": 0.1}),
    }
    for name, (rate, noise, wild, x, options) in cases.items():
        rng, clean, covered = np.random.default_rng(1), saturation(x, 2, rate), []
        for seed in range(trials):
            y = clean + rng.normal(size=len(x)) * np.where(rng.random(len(x)) < wild, 2, noise)
            f = fit(saturation, x, y, Real(1e-4, 1e4, log=True), seed=seed, **options)
            (low, high), (below, above) = f.interval("top"), f.band()
            is_near = abs(f.values["top"] - 2) <= 1.96 * f.errors["top"]
            covered.append([low <= 2 <= high, below[-1] <= clean[-1] <= above[-1], is_near])
        rows.append([name, *(f"{each:.1%}" for each in np.mean(covered, axis=0))])
    print(Table(["case", "interval", "band", "± 1.96 errors"], rows).to_markdown())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nist", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--trials", type=int, default=600)
    options = parser.parse_args()
    kinds()
    if options.nist:
        nist(options.nist, options.seeds)
    if options.trials:
        coverage(options.trials)
