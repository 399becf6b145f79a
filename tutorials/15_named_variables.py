"""Design a tank with named variables: reals, a log scale, a whole number and a choice."""

import math

from swarmops import Choice, Integer, Outcome, Real, minimize

# The density in kg/m³, the price per kg, and the stress that each can bear, in Pa.
ALLOYS = {"steel": (7800, 2, 250e6), "aluminium": (2700, 5, 140e6), "titanium": (4500, 30, 800e6)}
PRESSURE, VOLUME = 2e6, 1.0


def simulate(p):
    """One call gives the cost and all constraints, as a real simulation would."""
    density, price, strength = ALLOYS[p["alloy"]]
    area = 2 * math.pi * p["radius"] * (p["radius"] + p["length"])
    cost = density * price * area * p["wall"] + 25 * p["ribs"]
    stress = PRESSURE * p["radius"] / p["wall"] / (1 + 0.3 * math.sqrt(p["ribs"]))
    volume = math.pi * p["radius"] ** 2 * p["length"]
    return Outcome(cost, constraints=[stress / strength - 1, 1 - volume / VOLUME])


variables = {
    "radius": (0.1, 1),
    "length": (0.5, 4),
    "wall": Real(1e-5, 1e-1, log=True),  # nobody knows its order of magnitude in advance
    "ribs": Integer(0, 12),
    "alloy": Choice(*ALLOYS),
}
result = minimize(simulate, variables, max_evaluations=3_000, history=True, seed=1)
print(result.values)
print(result.top_table())
assert result.feasible and result.values["alloy"] == "steel"

# The history has a row for each simulation. It can start another search, here with thicker walls.
result.history.save("tank.csv")


def sturdier(p):
    return 0.004 - p["wall"]


again = minimize(
    simulate, variables, constraints=sturdier, x0=result.history, max_evaluations=1_000, seed=1
)
print(f"Walls of 4 mm raise the cost from {result.fitness:.0f} to {again.fitness:.0f}.")
assert again.values["wall"] >= 0.004 and again.fitness > result.fitness
