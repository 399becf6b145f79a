"""The built-in methods by name."""

from swarmops.core import checks
from swarmops.core.optimizer import Optimizer
from swarmops.optimizers.de import DE
from swarmops.optimizers.lus import LUS
from swarmops.optimizers.ps import PS

METHODS: dict[str, type[Optimizer]] = {
    "de": DE,
    "lus": LUS,
    "ps": PS,
}


def method_named(name: str) -> type[Optimizer]:
    """Return the method of this name, in any letter case, or suggest the nearest."""
    return METHODS[checks.one_of("method", name.lower(), METHODS)]
