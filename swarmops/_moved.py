"""The table of modules and names that have changed since release 0.1.0.

It keeps old imports, users' pickles and stored files working. Add a line whenever a module moves
or a class is renamed. A module that loses a name must move too, since only the paths that no
longer exist are looked up here.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_DE = "optimizers.differential_evolution"
# Modules that kept their names, by their former and their present package.
_RELOCATED = {
    ("cli", "cli.commands"): "compare hippso landscape listing optimize tune",
    ("cli", "cli.lookup"): "catalogue settings subjects user_files",
    ("contract", "testing"): "probe rules",
    ("core", "engine"): "batch driver job ledger shortlist stopping streams",
    ("core", "model"): "noise parameters problem solution trace vectorized",
    ("core", "optimizers"): "ask_tell stepwise",
    ("core", "support"): "checks extras interrupts notices table version",
    ("core.storage", "execution.resume"): "checkpoint identity",
    ("core.storage", "storage"): "classes files trees",
    ("execution", "execution.workers"): "pool worker",
    ("hippso", "hippso.config"): "consistency options reader settings start strategies text",
    ("hippso", "hippso.numerics"): "arithmetic expressions functions generators view",
    ("hippso", "hippso.run"): "backup commands output pictures prefix run_check runner swarm",
    ("meta", "tuning"): "budget journal scores trials",
    ("meta", "tuning.race"): "surrogate",
    ("optimizers", "optimizers.cma_es"): "cmaes unit_box",
    ("optimizers", _DE): "de de_suite elg fae jde lshade mutations myg",
    ("optimizers", "optimizers.sampling"): "landscape mesh rnd",
    ("optimizers", "optimizers.single_agent"): "gd hc lice lus ps sa",
    ("optimizers", "pso"): "mol mso",
    ("optimizers.stages", "descent"): "local",
    ("optimizers.stages", "stages"): "axes",
    ("pso", "pso.statistics"): "line_search recording swarm",
    ("pso", "pso.strategies"): "adjustments answers bounds neighborhoods schedules updaters",
    ("report", "report.comparisons"): "comparison significance standings",
    ("report", "report.plots"): "canvas convergence landscape scale swarm tuning",
    ("stages", "descent"): "accuracy coordinates finite_differences integer_steps least_squares "
    "limited_memory local quasi_newton",
    ("stages", "portfolio"): "auto focus turns visited",
    ("stages", "surrogates"): "trend",
}

# Each former module, and the modules that now hold its contents.
MODULES = {
    f"{former}.{module}": f"{present}.{module}"
    for (former, present), modules in _RELOCATED.items()
    for module in modules.split()
} | {
    "cli.classic": "cli.commands.classic tuning.classic",
    "contract": "testing",
    "core": "",
    "core.arithmetic": "support.arithmetic engine.job",
    "core.calls": "engine.evaluation.calls",
    "core.evaluator": "engine.evaluation.evaluator engine.evaluation.scores",
    "core.maths": "maths",
    "core.measured": "model.space.bounds",
    "core.optimizer": "optimizers.base",
    "core.results": "model.results model.result",
    "core.run": "engine.loops.search",
    "core.search": "engine.loops.stepwise engine.batch",
    "core.space": "model.space.box model.space.bounds",
    "core.step": "engine.loops.pending",
    "core.storage": "",
    "core.storage.survey": "execution.resume.fingerprint",
    "core.summary": "model.summary model.result",
    "execution.attendant": "execution.supervisor",
    "execution.backends": "execution.workers.backends execution.workers.option",
    "execution.failure": "execution.workers.exceptions",
    "execution.levels": "execution.plan",
    "execution.parts": "execution.batch_state",
    "execution.replay": "execution.resume.replay",
    "execution.scorer": "execution.share_candidates engine.deadline",
    "execution.turns": "execution.share_runs",
    "execution.work": "execution.scheduler",
    "hippso.syntax": "hippso.grammar",
    "meta": "",
    "meta.cube": "tuning.parameter_space",
    "meta.family": "tuning.race.proposals",
    "meta.fitness": "tuning.meta_fitness tuning.arguments",
    "meta.race": "tuning.race.rounds",
    "meta.ranges": "tuning.arguments",
    "meta.sharing": "tuning.merged_batches",
    "meta.tuning": "tuning.tune",
    "meta.validation": "tuning.validation tuning.contest",
    "optimizers.auto": "portfolio.auto",
    "optimizers.evolution": f"{_DE}.base",
    "optimizers.gaussian": "optimizers.cma_es.distribution",
    "optimizers.grid": "optimizers.sampling.grid_walk",
    "optimizers.minimize": "_minimize.minimize",
    "optimizers.rivals": "optimizers.stepwise",
    "optimizers.registry": "methods",
    "optimizers.stages": "",
    "optimizers.stages.descent": "descent.quasi_newton model.ranking descent.local",
    "optimizers.stages.quadratic": "descent.qp support.linalg",
    "optimizers.stages.terrain": "descent.finite_differences model.ranking",
    "precision.replay": "precision.adaptive",
    "precision.leaks": "precision.float_leaks",
    "problems.function": "_minimize.function_problem",
    "problems.scipy_forms": "_minimize.scipy_forms _minimize.scipy_habits model.space.bounds",
    "pso.outside": "pso.swarm_bounds",
    "pso.box": "pso.swarm_bounds",
    "pso.strategy": "pso.strategies.base",
    "published": "optimizers.published",
    "report.progress": "execution.progress",
    "stages.local_model": "surrogates.gaussian_process",
    "stages.portfolio": "portfolio.base",
    "stages.qp": "descent.qp support.linalg",
}

# The present names of classes, and of the fields of stored classes.
NAMES = {
    "core.calls.Hook": "HookCaller",
    "core.interrupts.Guard": "InterruptGuard",
    "core.measured.Box": "BoundsOnly",
    "core.noise.Visit": "UserCall",
    "core.search.Search": "StepwiseLoop",
    "core.step.Step": "PendingStep",
    "core.storage.survey.Survey": "Fingerprint",
    "core.trace.Recorder": "TraceRecorder",
    "execution.attendant.Attendant": "Supervisor",
    "execution.failure.Failure": "PackedException",
    "execution.parts.Part": "BatchState",
    "hippso.runner.Outcome": "Ending",
    "hippso.runner.Runner": "ConfigurationRun",
    "hippso.settings.Schedule": "OutputSteps",
    "hippso.syntax.Integer": "IntegerReader",
    "hippso.syntax.Real": "RealReader",
    "hippso.syntax.Rule": "Keyword",
    "hippso.view.View": "SwarmView",
    "meta.cube.Cube": "ParameterSpace",
    "meta.family.Family": "Proposer",
    "meta.scores.Yardstick": "ErrorScale",
    "meta.surrogate.Surrogate": "ScoreModel",
    "meta.trials.Outcomes": "FinalValues",
    "meta.trials.Runner": "TrialRunner",
    "optimizers.cma_es.cmaes.Attempt": "Restart",
    "optimizers.cmaes.Attempt": "Restart",
    "optimizers.evolution.Evolution": "DEBase",
    "optimizers.gaussian.Gaussian.path": "p_c",
    "optimizers.gaussian.Gaussian.step_path": "p_sigma",
    "optimizers.gaussian.Rates.damping": "d_sigma",
    "optimizers.gaussian.Rates.mass": "mu_eff",
    "optimizers.gaussian.Rates.path": "c_c",
    "optimizers.gaussian.Rates.rank_many": "c_mu",
    "optimizers.gaussian.Rates.rank_one": "c_1",
    "optimizers.gaussian.Rates.step_path": "c_sigma",
    "optimizers.gd.Descent": "GradientState",
    "optimizers.grid.Grid": "GridWalk",
    "optimizers.stages.descent.Descent": "QuasiNewton",
    "optimizers.stages.terrain.Terrain": "FiniteDifferences",
    "precision.leaks.Guard": "LeakDetector",
    "pso.box.Box": "SwarmBounds",
}

# Arguments whose default has changed. A checkpoint resumes whatever value it holds for them.
UNCOMPARED = {("CurveFit", "block")}


def present_modules(module: str) -> list[str]:
    """Return the modules that hold the contents of a former or present module."""
    package, _, path = module.partition(".")
    moved = MODULES.get(path) if package == "swarmops" else None
    return [module] if moved is None else [f"swarmops.{each}" for each in moved.split()]


def present_name(owner: str, name: str) -> str:
    """Return what a name in a former module, or a field of a former class, is called now."""
    known = owner.startswith("swarmops.")
    return NAMES.get(f"{owner.removeprefix('swarmops.')}.{name}", name) if known else name


def present_label(value: object) -> object:
    """Return a stored label as it would be made now. A lambda's once had a digest of its code."""
    is_lambda = isinstance(value, str) and value.startswith("lambda ") and len(value) == 23
    return "lambda" if is_lambda else value


def stored_name(cls: type) -> str:
    """Return the name by which checkpoints identify a class: the first that it had."""
    for former, name in NAMES.items():
        module, _, first = former.rpartition(".")
        if name == cls.__name__ and cls.__module__ in present_modules(f"swarmops.{module}"):
            return first
    return cls.__name__


class FormerModules:
    """An import hook for the former modules. It is asked last, and answers for those alone."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if present_modules(name) == [name]:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        former = module.__name__

        def forward(name: str) -> object:
            present = present_name(former, name)
            for each in present_modules(former) if name != "__file__" else ():
                if present in (contents := vars(importlib.import_module(each))):
                    return contents[present]
            raise AttributeError(f"module {former!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = forward


sys.meta_path.append(FormerModules())
