"""Optimize a program that knows nothing of swarmops, on two workers."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from swarmops import Auto, Choice
from swarmops.problems import Program

# It stands in for your simulator: it takes arguments, leaves files behind, and prints a log.
# Its last line holds the fitness, and then a constraint that is met at or below 0.
SIMULATOR = """
import sys

depth, alloy = float(sys.argv[1]), sys.argv[2]
density, stiffness = {"steel": (7.8, 200), "aluminium": (2.7, 70)}[alloy]
with open("mesh.tmp", "x") as mesh:
    mesh.write("two calls in one folder would clash here")
print("meshing... solving... done")
print(density * depth, 560 / (stiffness * depth**3) - 1)
"""

with tempfile.TemporaryDirectory() as folder:
    simulator = Path(folder, "beam.py")
    simulator.write_text(SIMULATOR)
    beam = Program(
        [sys.executable, "-S", simulator, "{depth}", "{alloy}"],
        {"depth": (0.5, 5), "alloy": Choice("steel", "aluminium")},
        timeout=30,
        folders=True,  # so that calls at the same time keep their files apart
    )
    # Threads are enough, since they only wait for the program. workers=2 works as well.
    with ThreadPoolExecutor(2) as workers:
        result = Auto(beam).optimize(max_evaluations=200, workers=workers, seed=1)

print(result)
# The deflection allows a depth of (560 / 70)^(1/3) = 2 in aluminium, which weighs 5.4.
assert result.values["alloy"] == "aluminium" and abs(result.fitness - 5.4) < 1e-3
