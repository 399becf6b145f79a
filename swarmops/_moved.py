"""The table of modules and names that have changed since release 0.1.0.

It keeps old imports, users' pickles and stored files working. Add a line whenever a module moves
or a class is renamed. A module that loses a name must move too, since only the paths that no
longer exist are looked up here.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each former module, and the modules that now hold its contents.
MODULES = {
    "cli.catalogue": "cli.lookup.catalogue",
    "cli.classic": "cli.commands.classic tuning.classic",
    "cli.compare": "cli.commands.compare",
    "cli.hippso": "cli.commands.hippso",
    "cli.landscape": "cli.commands.landscape",
    "cli.listing": "cli.commands.listing",
    "cli.optimize": "cli.commands.optimize",
    "cli.settings": "cli.lookup.settings",
    "cli.subjects": "cli.lookup.subjects",
    "cli.tune": "cli.commands.tune",
    "cli.user_files": "cli.lookup.user_files",
    "contract": "testing",
    "contract.probe": "testing.probe",
    "contract.rules": "testing.rules",
    "core": "",
    "core.arithmetic": "support.arithmetic engine.job",
    "core.ask_tell": "optimizers.ask_tell",
    "core.batch": "engine.batch",
    "core.calls": "engine.evaluation.calls",
    "core.checks": "support.checks",
    "core.driver": "engine.driver",
    "core.evaluator": "engine.evaluation.evaluator engine.evaluation.scores",
    "core.extras": "support.extras",
    "core.interrupts": "support.interrupts",
    "core.job": "engine.job",
    "core.ledger": "engine.ledger",
    "core.maths": "maths",
    "core.measured": "model.space",
    "core.noise": "model.noise",
    "core.notices": "support.notices",
    "core.optimizer": "optimizers.base",
    "core.parameters": "model.parameters",
    "core.problem": "model.problem",
    "core.results": "model.results model.result",
    "core.run": "engine.loops.search",
    "core.search": "engine.loops.stepwise engine.batch",
    "core.shortlist": "engine.shortlist",
    "core.solution": "model.solution",
    "core.space": "model.space",
    "core.step": "engine.loops.pending",
    "core.stepwise": "optimizers.stepwise",
    "core.stopping": "engine.stopping",
    "core.storage": "",
    "core.storage.checkpoint": "execution.resume.checkpoint",
    "core.storage.classes": "storage.classes",
    "core.storage.files": "storage.files",
    "core.storage.identity": "execution.resume.identity",
    "core.storage.survey": "execution.resume.fingerprint",
    "core.storage.trees": "storage.trees",
    "core.streams": "engine.streams",
    "core.summary": "model.summary model.result",
    "core.table": "support.table",
    "core.trace": "model.trace",
    "core.vectorized": "model.vectorized",
    "core.version": "support.version",
    "execution.attendant": "execution.supervisor",
    "execution.backends": "execution.workers.backends",
    "execution.failure": "execution.workers.exceptions",
    "execution.levels": "execution.plan",
    "execution.parts": "execution.batch_state",
    "execution.pool": "execution.workers.pool",
    "execution.replay": "execution.resume.replay",
    "execution.scorer": "execution.share_candidates",
    "execution.turns": "execution.share_runs",
    "execution.work": "execution.scheduler",
    "execution.worker": "execution.workers.worker",
    "hippso.arithmetic": "hippso.numerics.arithmetic",
    "hippso.backup": "hippso.run.backup",
    "hippso.commands": "hippso.run.commands",
    "hippso.consistency": "hippso.config.consistency",
    "hippso.expressions": "hippso.numerics.expressions",
    "hippso.functions": "hippso.numerics.functions",
    "hippso.generators": "hippso.numerics.generators",
    "hippso.options": "hippso.config.options",
    "hippso.output": "hippso.run.output",
    "hippso.pictures": "hippso.run.pictures",
    "hippso.prefix": "hippso.run.prefix",
    "hippso.reader": "hippso.config.reader",
    "hippso.run_check": "hippso.run.run_check",
    "hippso.runner": "hippso.run.runner",
    "hippso.settings": "hippso.config.settings",
    "hippso.start": "hippso.config.start",
    "hippso.strategies": "hippso.config.strategies",
    "hippso.swarm": "hippso.run.swarm",
    "hippso.text": "hippso.config.text",
    "hippso.view": "hippso.numerics.view",
    "meta": "",
    "meta.budget": "tuning.race.budget",
    "meta.cube": "tuning.race.parameter_space",
    "meta.family": "tuning.race.proposals",
    "meta.fitness": "tuning.meta_fitness tuning.arguments",
    "meta.journal": "tuning.journal",
    "meta.race": "tuning.race.rounds",
    "meta.ranges": "tuning.ranges",
    "meta.scores": "tuning.scores",
    "meta.sharing": "tuning.merged_batches",
    "meta.surrogate": "tuning.race.surrogate",
    "meta.trials": "tuning.trials",
    "meta.tuning": "tuning.tune",
    "meta.validation": "tuning.validation",
    "optimizers.auto": "stages.auto",
    "optimizers.cmaes": "optimizers.cma_es.cmaes",
    "optimizers.de": "optimizers.differential_evolution.de",
    "optimizers.de_suite": "optimizers.differential_evolution.de_suite",
    "optimizers.elg": "optimizers.differential_evolution.elg",
    "optimizers.evolution": "optimizers.differential_evolution.base",
    "optimizers.fae": "optimizers.differential_evolution.fae",
    "optimizers.gaussian": "optimizers.cma_es.distribution",
    "optimizers.gd": "optimizers.single_agent.gd",
    "optimizers.grid": "optimizers.sampling.grid_walk",
    "optimizers.hc": "optimizers.single_agent.hc",
    "optimizers.jde": "optimizers.differential_evolution.jde",
    "optimizers.landscape": "optimizers.sampling.landscape",
    "optimizers.lice": "optimizers.single_agent.lice",
    "optimizers.lshade": "optimizers.differential_evolution.lshade",
    "optimizers.lus": "optimizers.single_agent.lus",
    "optimizers.mesh": "optimizers.sampling.mesh",
    "optimizers.minimize": "_minimize.minimize",
    "optimizers.mol": "pso.mol",
    "optimizers.mso": "pso.mso",
    "optimizers.mutations": "optimizers.differential_evolution.mutations",
    "optimizers.myg": "optimizers.differential_evolution.myg",
    "optimizers.ps": "optimizers.single_agent.ps",
    "optimizers.registry": "methods",
    "optimizers.rnd": "optimizers.sampling.rnd",
    "optimizers.sa": "optimizers.single_agent.sa",
    "optimizers.stages": "",
    "optimizers.stages.axes": "stages.axes",
    "optimizers.stages.descent": "stages.descent",
    "optimizers.stages.local": "stages.local",
    "optimizers.stages.populations": "stages.populations",
    "optimizers.stages.quadratic": "stages.qp",
    "optimizers.stages.terrain": "stages.finite_differences",
    "optimizers.unit_box": "optimizers.cma_es.unit_box",
    "precision.leaks": "precision.float_leaks",
    "problems.function": "_minimize.function_problem",
    "problems.scipy_forms": "_minimize.scipy_forms",
    "pso.adjustments": "pso.strategies.adjustments",
    "pso.answers": "pso.strategies.answers",
    "pso.bounds": "pso.strategies.bounds",
    "pso.box": "pso.swarm_bounds",
    "pso.line_search": "pso.statistics.line_search",
    "pso.neighborhoods": "pso.strategies.neighborhoods",
    "pso.recording": "pso.statistics.recording",
    "pso.schedules": "pso.strategies.schedules",
    "pso.strategy": "pso.strategies.base",
    "pso.swarm": "pso.statistics.swarm",
    "pso.updaters": "pso.strategies.updaters",
    "published": "optimizers.published",
    "report.canvas": "report.plots.canvas",
    "report.comparison": "report.comparisons.comparison",
    "report.convergence": "report.plots.convergence",
    "report.landscape": "report.plots.landscape",
    "report.progress": "execution.progress",
    "report.scale": "report.plots.scale",
    "report.significance": "report.comparisons.significance",
    "report.standings": "report.comparisons.standings",
    "report.swarm": "report.plots.swarm",
    "report.tuning": "report.plots.tuning",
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
    "hippso.view.View": "SwarmView",
    "meta.cube.Cube": "ParameterSpace",
    "meta.family.Family": "Proposer",
    "meta.scores.Yardstick": "ErrorScale",
    "meta.trials.Outcomes": "FinalValues",
    "meta.trials.Runner": "TrialRunner",
    "optimizers.gd.Descent": "GradientState",
    "optimizers.grid.Grid": "GridWalk",
    "optimizers.stages.descent.Descent": "QuasiNewton",
    "optimizers.stages.terrain.Terrain": "FiniteDifferences",
    "precision.leaks.Guard": "LeakDetector",
    "pso.box.Box": "SwarmBounds",
}


def present_modules(module: str) -> list[str]:
    """Return the modules that hold the contents of a former or present module."""
    moved = (
        MODULES.get(module.removeprefix("swarmops.")) if module.startswith("swarmops.") else None
    )
    return [module] if moved is None else [f"swarmops.{each}" for each in moved.split()]


def present_name(owner: str, name: str) -> str:
    """Return what a name in a former module, or a field of a former class, is called now."""
    known = owner.startswith("swarmops.")
    return NAMES.get(f"{owner.removeprefix('swarmops.')}.{name}", name) if known else name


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
