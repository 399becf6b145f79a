"""Black-box optimization and meta-optimization."""

import importlib
from typing import TYPE_CHECKING

from swarmops import execution as _execution  # noqa: F401  (plugs into the core)
from swarmops.core.version import __version__

# Each name is imported on first use, which keeps `import swarmops` quick.
_HOMES = {
    "Problem": "core.problem",
    "vectorized": "core.vectorized",
    "Optimizer": "core.optimizer",
    "StepwiseOptimizer": "core.stepwise",
    "Proposal": "core.batch",
    "parameter": "core.parameters",
    "Result": "core.results",
    "Results": "core.results",
    "Interrupted": "core.results",
    "InputError": "core.checks",
    "Auto": "optimizers.auto",
    "CMAES": "optimizers.cmaes",
    "DE": "optimizers.de",
    "DESuite": "optimizers.de_suite",
    "ELG": "optimizers.elg",
    "FAE": "optimizers.fae",
    "GD": "optimizers.gd",
    "GED": "optimizers.gd",
    "HC": "optimizers.hc",
    "JDE": "optimizers.jde",
    "LICE": "optimizers.lice",
    "LSHADE": "optimizers.lshade",
    "LUS": "optimizers.lus",
    "MESH": "optimizers.mesh",
    "MOL": "optimizers.mol",
    "MSO": "optimizers.mso",
    "MYG": "optimizers.myg",
    "PS": "optimizers.ps",
    "PSO": "pso.optimizer",
    "RND": "optimizers.rnd",
    "SA": "optimizers.sa",
    "MetaFitness": "meta.fitness",
    "tune": "meta.tuning",
    "Precision": "precision.setting",
    "minimize": "optimizers.minimize",
    "check_optimizer": "contract",
}

if TYPE_CHECKING:
    from swarmops import maths, problems, pso, report
    from swarmops.contract import check_optimizer
    from swarmops.core.batch import Proposal
    from swarmops.core.checks import InputError
    from swarmops.core.optimizer import Optimizer
    from swarmops.core.parameters import parameter
    from swarmops.core.problem import Problem
    from swarmops.core.results import Interrupted, Result, Results
    from swarmops.core.stepwise import StepwiseOptimizer
    from swarmops.core.vectorized import vectorized
    from swarmops.meta.fitness import MetaFitness
    from swarmops.meta.tuning import tune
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
    from swarmops.optimizers.minimize import minimize
    from swarmops.optimizers.mol import MOL
    from swarmops.optimizers.mso import MSO
    from swarmops.optimizers.myg import MYG
    from swarmops.optimizers.ps import PS
    from swarmops.optimizers.rnd import RND
    from swarmops.optimizers.sa import SA
    from swarmops.precision.setting import Precision
    from swarmops.pso.optimizer import PSO
else:

    def __getattr__(name):
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"swarmops.{_HOMES[name]}"), name)
            return globals()[name]
        if name in __all__:
            return importlib.import_module(f"swarmops.{name}")
        raise AttributeError(f"module 'swarmops' has no attribute {name!r}")

    def __dir__():
        return __all__


__all__ = [
    "CMAES",
    "DE",
    "ELG",
    "FAE",
    "GD",
    "GED",
    "HC",
    "JDE",
    "LICE",
    "LSHADE",
    "LUS",
    "MESH",
    "MOL",
    "MSO",
    "MYG",
    "PS",
    "PSO",
    "RND",
    "SA",
    "Auto",
    "DESuite",
    "InputError",
    "Interrupted",
    "MetaFitness",
    "Optimizer",
    "Precision",
    "Problem",
    "Proposal",
    "Result",
    "Results",
    "StepwiseOptimizer",
    "__version__",
    "check_optimizer",
    "maths",
    "minimize",
    "parameter",
    "problems",
    "pso",
    "report",
    "tune",
    "vectorized",
]
