"""Parameters that M. E. H. Pedersen found by meta-optimization.

The figures are from his reports "Good Parameters for Particle Swarm Optimization" (HL1001) and
"Good Parameters for Differential Evolution" (HL1002), Hvass Laboratories, 2010. His DE is
``DESuite`` with rand/1 and no dither, and his PSO draws one pair of random numbers per move.
"""

import math

from swarmops.support import checks

_NAMES = {
    "DE": ("population", "crossover", "weight"),
    "PSO": ("population", "inertia", "cognitive", "social"),
    "MOL": ("population", "inertia", "social"),
}

# Each row is the dimensions and evaluations that it was tuned for, then the parameters.
_ROWS: dict[str, tuple[tuple[float, ...], ...]] = {
    "DE": (
        (2, 400, 13, 0.745, 0.9096),
        (2, 400, 10, 0.4862, 1.1922),
        (2, 4_000, 24, 0.2515, 0.8905),
        (2, 4_000, 20, 0.7455, 0.9362),
        (5, 1_000, 17, 0.7122, 0.6301),
        (5, 10_000, 20, 0.6938, 0.9314),
        (10, 2_000, 28, 0.9426, 0.6607),
        (10, 2_000, 12, 0.2368, 0.6702),
        (10, 20_000, 18, 0.5026, 0.6714),
        (20, 40_000, 37, 0.9455, 0.6497),
        (20, 400_000, 35, 0.4147, 0.5983),
        (30, 600_000, 75, 0.8803, 0.4717),
        (50, 100_000, 48, 0.9784, 0.6876),
        (100, 200_000, 46, 0.9565, 0.5824),
    ),
    "PSO": (
        (2, 400, 25, 0.3925, 2.5586, 1.3358),
        (2, 400, 29, -0.4349, -0.6504, 2.2073),
        (2, 4_000, 156, 0.4091, 2.1304, 1.0575),
        (2, 4_000, 237, -0.2887, 0.4862, 2.5067),
        (5, 1_000, 63, -0.3593, -0.7238, 2.0289),
        (5, 1_000, 47, -0.1832, 0.5287, 3.1913),
        (5, 10_000, 223, -0.3699, -0.1207, 3.3657),
        (5, 10_000, 203, 0.5069, 2.5524, 1.0056),
        (10, 2_000, 63, 0.6571, 1.6319, 0.6239),
        (10, 2_000, 204, -0.2134, -0.3344, 2.3259),
        (10, 20_000, 53, -0.3488, -0.2746, 4.8976),
        (20, 40_000, 69, -0.4438, -0.2699, 3.395),
        (20, 400_000, 149, -0.3236, -0.1136, 3.9789),
        (20, 400_000, 60, -0.4736, -0.97, 3.7904),
        (20, 400_000, 256, -0.3499, -0.0513, 4.9087),
        (30, 600_000, 95, -0.6031, -0.6485, 2.6475),
        (50, 100_000, 106, -0.2256, -0.1564, 3.8876),
        (100, 200_000, 161, -0.2089, -0.0787, 3.7637),
    ),
    "MOL": (
        (2, 400, 23, -0.3328, 2.8446),
        (2, 400, 50, 0.284, 1.9466),
        (2, 4_000, 183, -0.2797, 3.0539),
        (2, 4_000, 139, 0.6372, 1.0949),
        (5, 1_000, 50, -0.3085, 2.0273),
        (5, 10_000, 96, -0.3675, 4.171),
        (10, 2_000, 60, -0.27, 2.9708),
        (10, 20_000, 116, -0.3518, 3.8304),
        (20, 40_000, 228, -0.3747, 4.2373),
        (20, 400_000, 125, -0.2575, 4.6713),
        (20, 400_000, 67, -0.4882, 2.7923),
        (30, 600_000, 134, -0.43, 3.0469),
        (50, 100_000, 290, -0.3067, 3.6223),
        (100, 200_000, 219, -0.1685, 3.9162),
    ),
}


def published_parameters(method: str, dimensions: int, evaluations: int) -> dict[str, float]:
    """Return the parameters of "DE", "PSO" or "MOL" that were tuned for the most similar task.

    Distance is measured in log dimensions and log evaluations. Where the reports give several
    sets for one task, this is the first.

    >>> published_parameters("DE", 40, 500_000)
    {'population': 75, 'crossover': 0.8803, 'weight': 0.4717}
    """
    rows = _ROWS[checks.one_of("method", method, _ROWS)]
    task = (
        math.log(checks.whole("dimensions", dimensions)),
        math.log(checks.whole("evaluations", evaluations)),
    )
    nearest = min(rows, key=lambda row: math.dist(task, (math.log(row[0]), math.log(row[1]))))
    return dict(zip(_NAMES[method], nearest[2:], strict=True))
