"""Checks adaptive precision against 2,048 fixed bits, in the experiment of the HiPPSO paper.

    python benchmarks/precision.py [--steps 20000]

It compares the best value and every potential to 20 digits, at every 500th step. The same run at
64 fixed bits is the control, which should disagree.
"""

import argparse

from swarmops import PSO, Precision, Table, pso
from swarmops.problems import Rosenbrock

SEEDS = {2: range(1, 9), 4: range(1, 4)}  # by the number of particles


class Valley(Rosenbrock):
    lower_bound = lower_init = (-30.0,) * 4
    upper_bound = upper_init = (30.0,) * 4


def course(particles, seed, steps, precision):
    """Return the digits of a run's statistics, and the bits that it ended with."""
    swarm = PSO(Valley(4), population=particles, bound_handling=pso.Unbounded(), accept_ties=True)
    options = {"max_evaluations": particles * (steps + 1), "seed": seed, "precision": precision}
    recording = pso.record(swarm, ["best_fitness", "potential"], steps=500, **options)
    values = *recording["best_fitness"], *recording["potential"].flat
    return [f"{value:.19e}" for value in values], recording.result.bits


def row(particles, seed, steps):
    precisions = Precision(2048), Precision(64, adaptive=True), Precision(64)
    (exact, _), (adaptive, bits), (short, _) = (
        course(particles, seed, steps, each) for each in precisions
    )
    return [particles, seed, bits, adaptive == exact, short == exact]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=20_000)
    steps = parser.parse_args().steps
    rows = [row(particles, seed, steps) for particles, seeds in SEEDS.items() for seed in seeds]
    headers = ["particles", "seed", "last bits", "adaptive agrees", "64 bits agree"]
    print(Table(headers, rows).to_markdown())
