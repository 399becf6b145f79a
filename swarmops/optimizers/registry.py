"""The built-in methods by name."""

from swarmops.core import checks
from swarmops.core.optimizer import Optimizer
from swarmops.optimizers.auto import Auto
from swarmops.optimizers.cmaes import CMAES
from swarmops.optimizers.de import DE
from swarmops.optimizers.de_suite import DESuite
from swarmops.optimizers.elg import ELG
from swarmops.optimizers.fae import FAE
from swarmops.optimizers.gd import GD, GED
from swarmops.optimizers.hc import HC
from swarmops.optimizers.jde import JDE
from swarmops.optimizers.lice import LICE
from swarmops.optimizers.lshade import LSHADE
from swarmops.optimizers.lus import LUS
from swarmops.optimizers.mesh import MESH
from swarmops.optimizers.mol import MOL
from swarmops.optimizers.mso import MSO
from swarmops.optimizers.myg import MYG
from swarmops.optimizers.ps import PS
from swarmops.optimizers.rnd import RND
from swarmops.optimizers.sa import SA
from swarmops.pso.optimizer import PSO

METHODS: dict[str, type[Optimizer]] = {
    "auto": Auto,
    "cmaes": CMAES,
    "de": DE,
    "desuite": DESuite,
    "elg": ELG,
    "fae": FAE,
    "gd": GD,
    "ged": GED,
    "hc": HC,
    "jde": JDE,
    "lice": LICE,
    "lshade": LSHADE,
    "lus": LUS,
    "mesh": MESH,
    "mol": MOL,
    "mso": MSO,
    "myg": MYG,
    "ps": PS,
    "pso": PSO,
    "rnd": RND,
    "sa": SA,
}


def method_named(name: str) -> type[Optimizer]:
    """Return the method of this name, in any letter case, or suggest the nearest."""
    return METHODS[checks.one_of("method", name.lower(), METHODS)]
