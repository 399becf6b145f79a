"""Black-box optimization and meta-optimization."""

from swarmops import problems, pso, report
from swarmops.contract import check_optimizer
from swarmops.core.batch import Proposal
from swarmops.core.checks import InputError
from swarmops.core.optimizer import Optimizer
from swarmops.core.parameters import parameter
from swarmops.core.problem import Problem
from swarmops.core.results import Interrupted, Result, Results
from swarmops.core.stepwise import StepwiseOptimizer
from swarmops.core.vectorized import vectorized
from swarmops.core.version import __version__
from swarmops.meta.fitness import MetaFitness
from swarmops.optimizers.de import DE
from swarmops.optimizers.lus import LUS
from swarmops.optimizers.mol import MOL
from swarmops.optimizers.ps import PS
from swarmops.precision.setting import Precision
from swarmops.pso.optimizer import PSO

__all__ = [
    "DE",
    "LUS",
    "MOL",
    "PS",
    "PSO",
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
    "parameter",
    "problems",
    "pso",
    "report",
    "vectorized",
]
