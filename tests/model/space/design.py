"""A design problem with a variable of each kind, and its known optimum."""

import math

import numpy as np

from swarmops import Choice, Integer, Outcome, Problem, Real, vectorized

PRICE = {"steel": 1.0, "titanium": 0.0, "brass": 2.0}
VARIABLES = {
    "length": (0.5, 3),
    "ribs": Integer(2, 12),
    "alloy": Choice(*PRICE),
    "roughness": Real(1e-9, 1e-3, log=True),
}
START = {"length": 1.1, "ribs": 3, "alloy": "brass", "roughness": 3.3e-7}


def drag(p):
    smooth = (p["length"] - 1.7) ** 2 + math.log10(p["roughness"] / 2e-7) ** 2
    return smooth + (p["ribs"] - 5) ** 2 + PRICE[p["alloy"]]


def simulate(p):
    return Outcome(drag(p), constraints=[1.8 - p["length"]])


class Design(Problem):
    variables = VARIABLES
    max_evaluations = 300

    def fitness(self, p):
        return simulate(p)


class ManyDesigns(Design):
    @vectorized
    def fitness(self, p):
        points = [dict(zip(p, row, strict=True)) for row in zip(*p.values(), strict=True)]
        return Outcome(list(map(drag, points)), constraints=np.column_stack([1.8 - p["length"]]))
