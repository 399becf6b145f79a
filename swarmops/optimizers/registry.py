"""The built-in methods by name."""

from swarmops.core import checks
from swarmops.core.optimizer import Optimizer
from swarmops.optimizers.de import DE
from swarmops.optimizers.lus import LUS
from swarmops.optimizers.mol import MOL
from swarmops.optimizers.ps import PS
from swarmops.pso.optimizer import PSO

METHODS: dict[str, type[Optimizer]] = {
    "de": DE,
    "lus": LUS,
    "mol": MOL,
    "ps": PS,
    "pso": PSO,
}


def method_named(name: str) -> type[Optimizer]:
    """Return the method of this name, in any letter case, or suggest the nearest."""
    return METHODS[checks.one_of("method", name.lower(), METHODS)]
