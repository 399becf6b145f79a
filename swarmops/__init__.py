"""Black-box optimization and meta-optimization."""

import importlib
from typing import TYPE_CHECKING

from swarmops import _moved  # noqa: F401  (keeps former module paths importable)
from swarmops.methods import METHOD_MODULES
from swarmops.support.version import __version__ as __version__

# Each name is imported from its module on first use, which keeps `import swarmops` quick.
_HOMES = METHOD_MODULES | {
    "Problem": "model.problem",
    "Real": "model.space.variables",
    "Integer": "model.space.variables",
    "Choice": "model.space.variables",
    "Outcome": "model.outcome",
    "vectorized": "model.vectorized",
    "parameter": "model.parameters",
    "Solution": "model.solution",
    "Solutions": "model.solution",
    "Result": "model.result",
    "Results": "model.results",
    "Interrupted": "model.results",
    "InputError": "support.checks",
    "Table": "support.table",
    "Batch": "engine.batch",
    "Proposal": "engine.batch",
    "Run": "engine.loops.search",
    "Optimizer": "optimizers.base",
    "StepwiseOptimizer": "optimizers.stepwise",
    "AskTell": "optimizers.ask_tell",
    "Landscape": "optimizers.sampling.landscape",
    "Portfolio": "portfolio.base",
    "Precision": "precision.setting",
    "MetaFitness": "tuning.meta_fitness",
    "tune": "tuning.tune",
    "Tuning": "tuning.tune",
    "Validation": "tuning.validation",
    "minimize": "_minimize.minimize",
    "fit": "fitting.single",
    "fit_many": "fitting.many.call",
    "Fit": "fitting.results.one",
    "Fits": "fitting.results.many",
    "check_optimizer": "testing",
}
_SUBPACKAGES = ("maths", "problems", "pso", "report", "stages")

if TYPE_CHECKING:  # the same names, for type checkers and editors
    from swarmops import (
        maths as maths,
        problems as problems,
        pso as pso,
        report as report,
        stages as stages,
    )
    from swarmops._minimize.minimize import minimize as minimize
    from swarmops.engine.batch import Batch as Batch, Proposal as Proposal
    from swarmops.engine.loops.search import Run as Run
    from swarmops.fitting.many.call import fit_many as fit_many
    from swarmops.fitting.results.many import Fits as Fits
    from swarmops.fitting.results.one import Fit as Fit
    from swarmops.fitting.single import fit as fit
    from swarmops.model.outcome import Outcome as Outcome
    from swarmops.model.parameters import parameter as parameter
    from swarmops.model.problem import Problem as Problem
    from swarmops.model.result import Result as Result
    from swarmops.model.results import Interrupted as Interrupted, Results as Results
    from swarmops.model.solution import Solution as Solution, Solutions as Solutions
    from swarmops.model.space.variables import Choice as Choice, Integer as Integer, Real as Real
    from swarmops.model.vectorized import vectorized as vectorized
    from swarmops.optimizers.ask_tell import AskTell as AskTell
    from swarmops.optimizers.base import Optimizer as Optimizer
    from swarmops.optimizers.cma_es.cmaes import CMAES as CMAES
    from swarmops.optimizers.differential_evolution.de import DE as DE
    from swarmops.optimizers.differential_evolution.de_suite import DESuite as DESuite
    from swarmops.optimizers.differential_evolution.elg import ELG as ELG
    from swarmops.optimizers.differential_evolution.fae import FAE as FAE
    from swarmops.optimizers.differential_evolution.jde import JDE as JDE
    from swarmops.optimizers.differential_evolution.lshade import LSHADE as LSHADE
    from swarmops.optimizers.differential_evolution.myg import MYG as MYG
    from swarmops.optimizers.sampling.landscape import Landscape as Landscape
    from swarmops.optimizers.sampling.mesh import MESH as MESH
    from swarmops.optimizers.sampling.rnd import RND as RND
    from swarmops.optimizers.single_agent.gd import GD as GD, GED as GED
    from swarmops.optimizers.single_agent.hc import HC as HC
    from swarmops.optimizers.single_agent.lice import LICE as LICE
    from swarmops.optimizers.single_agent.lus import LUS as LUS
    from swarmops.optimizers.single_agent.ps import PS as PS
    from swarmops.optimizers.single_agent.sa import SA as SA
    from swarmops.optimizers.stepwise import StepwiseOptimizer as StepwiseOptimizer
    from swarmops.portfolio.auto import Auto as Auto
    from swarmops.portfolio.base import Portfolio as Portfolio
    from swarmops.precision.setting import Precision as Precision
    from swarmops.pso.mol import MOL as MOL
    from swarmops.pso.mso import MSO as MSO
    from swarmops.pso.optimizer import PSO as PSO
    from swarmops.support.checks import InputError as InputError
    from swarmops.support.table import Table as Table
    from swarmops.testing import check_optimizer as check_optimizer
    from swarmops.tuning.meta_fitness import MetaFitness as MetaFitness
    from swarmops.tuning.tune import Tuning as Tuning, tune as tune
    from swarmops.tuning.validation import Validation as Validation
else:
    __all__ = sorted([*_HOMES, *_SUBPACKAGES, "__version__"])

    def __getattr__(name):
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"swarmops.{_HOMES[name]}"), name)
            return globals()[name]
        if name in _SUBPACKAGES:
            return importlib.import_module(f"swarmops.{name}")
        raise AttributeError(f"module 'swarmops' has no attribute {name!r}")

    def __dir__():
        return __all__
