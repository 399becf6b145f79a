"""Fits of NIST's nonlinear regressions that reach the certified error. About five minutes.

    python benchmarks/quality_regression.py FOLDER

The folder holds the .dat files of NIST's Statistical Reference Datasets, such as Misra1a.dat.
Lanczos1 is left out, since its certified error is no more than rounding.
"""

import argparse
import contextlib
import re
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from quality_methods import METHODS, Referee
from scipy.optimize import least_squares

from swarmops import Outcome, Table, minimize


def wave(x, period, a, b):
    return a * cos(2 * pi * x / period) + b * sin(2 * pi * x / period)


def peak(x, height, centre, width):
    return height * exp(-(((x - centre) / width) ** 2))


def rational(b, x):
    split = (len(b) + 1) // 2
    return np.polyval(b[:split][::-1], x) / (1 + x * np.polyval(b[split:][::-1], x))


MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": lambda b, x: b[0] + wave(x, 12, *b[1:3]) + wave(x, *b[3:6]) + wave(x, *b[6:]),
    "Eckerle4": lambda b, x: peak(x, b[0] / b[1], b[2], 2**0.5 * b[1]),
    "Gauss1 Gauss2 Gauss3": lambda b, x: b[0] * exp(-b[1] * x) + peak(x, *b[2:5]) + peak(x, *b[5:]),
    "Hahn1 Kirby2 Thurber": rational,
    "Lanczos2 Lanczos3": lambda b, x: b[::2] @ exp(-b[1::2, None] * x),
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * exp(-b[2] * heat),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
}


def read(path, model):
    """Return the residuals, each parameter's two starts and answer, and the least sum."""
    text = path.read_text()
    values = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)$", text, re.MULTILINE))[:, :3]
    y, *inputs = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    y = np.log(y) if path.stem == "Nelson" else y
    least = float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1])
    return lambda b: y - model(b, *inputs), values, least


class FitReferee(Referee):
    """A referee of a sum of squares, which can also hand out the residuals."""

    def __init__(self, errors, *rules):
        def squares(b):
            self.latest = errors(b)
            return self.latest @ self.latest

        super().__init__(squares, *rules)

    def residuals(self, b):
        self(b)
        return self.latest


def auto_with_residuals(referee, rng):
    minimize(
        lambda b: Outcome(residuals=referee.residuals(b)),
        np.column_stack([referee.lower, referee.upper]),
        max_evaluations=referee.budget,
        seed=int(rng.integers(2**31)),
    )


def scipy_least_squares(referee, rng):
    box = referee.lower, referee.upper
    with contextlib.suppress(ValueError):  # the start or its Jacobian is undefined
        least_squares(referee.residuals, rng.uniform(*box), bounds=box, x_scale=box[1] - box[0])


FITTERS = {
    "Auto, with residuals": auto_with_residuals,
    "SciPy least_squares, restarted": scipy_least_squares,
} | {name: method for name, method in METHODS.items() if name != "pycma lq-CMA-ES"}


def boxes(values):
    """Return a narrow and a wide box around NIST's values, in which the answer is off centre."""
    size = abs(values).max(axis=1)
    return (values.min(axis=1) - size, values.max(axis=1) + size), (-10 * size, 10 * size)


def solved(method, errors, box, least, seeds):
    goal = least * (1 + 1e-4)
    referees = [FitReferee(errors, *box, 1000 * len(box[0]), goal) for _ in range(seeds)]
    return sum(referee.run(method, seed).best <= goal for seed, referee in enumerate(referees))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=FITTERS, default=list(FITTERS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    fits = [
        read(arguments.folder / f"{name}.dat", model)
        for names, model in MODELS.items()
        for name in names.split()
    ]
    rows = []
    for name in arguments.methods:
        counts = [
            [solved(FITTERS[name], errors, box, least, arguments.seeds) for box in boxes(values)]
            for errors, values, least in fits
        ]
        rows.append([name, *np.sum(counts, axis=0)])
    runs = arguments.seeds * len(fits)
    print(Table(["method", f"narrow box, of {runs}", f"wide box, of {runs}"], rows).to_markdown())
