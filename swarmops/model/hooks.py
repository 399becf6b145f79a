"""The methods of a problem that a run calls, looked up once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from swarmops.model.problem import Problem, is_set
from swarmops.model.vectorized import is_vectorized
from swarmops.support.checks import InputTypeError, show

Hook = Callable[..., Any]

CONSTRAINT_HOOKS = ("feasible", "constraints", "equalities", "enforce_constraints")


class Hooks(NamedTuple):
    """A problem's methods by name, with None for each that it does not override.

    Attributes:
        kept_constraints, kept_feasible: Those that forbid a point, so that nothing else is called.
        keeps_residuals: Whether the scores carry any residuals that come with the fitness.
    """

    fitness: Hook
    fitness_within: Hook | None
    feasible: Hook | None
    constraints: Hook | None
    equalities: Hook | None
    enforce_constraints: Hook | None
    gradient: Hook | None
    begin_run: Hook | None
    end_run: Hook | None
    should_continue: Hook | None
    kept_constraints: Hook | None = None
    kept_feasible: Hook | None = None
    keeps_residuals: bool = False

    @classmethod
    def of(cls, problem: Problem) -> Hooks:
        """Look up a problem's methods, and refuse any that cannot be called."""
        names = [name for name in cls._fields if name not in cls._field_defaults]
        hooks: dict[str, Any] = {name: problem.__swarmops_hook__(name) for name in names}
        for name, hook in hooks.items():
            if hook is not None and not callable(hook):
                raise InputTypeError(f"{problem.name}.{name} must be a method, got {show(hook)}")
        if is_set(problem, "keep_feasible"):
            for name in ("constraints", "feasible"):
                hooks[f"kept_{name}"], hooks[name] = hooks[name], None
        elif hasattr(problem, "__swarmops_kept__"):  # some constraints, as minimize allows
            hooks["kept_constraints"] = problem.__swarmops_kept__()
        hooks["fitness"] = hooks["fitness"] or problem.fitness
        return cls(**hooks)

    def with_residuals(self, problem: Problem) -> Hooks:
        """Return the hooks for a method that can use residuals, which cost the others time."""
        fitness = problem.__swarmops_squares__() or self.fitness
        return self._replace(fitness=fitness, keeps_residuals=True)

    @property
    def vectorized(self) -> bool:
        """Whether the fitness takes many points in one call."""
        return is_vectorized(self.fitness)

    @property
    def constrained(self) -> bool:
        """Whether a method other than the fitness can make a point infeasible."""
        kept = self.kept_constraints or self.kept_feasible
        return bool(kept or self.constraints or self.equalities or self.feasible)

    @property
    def keeps_run_state(self) -> bool:
        """Whether the problem has ``begin_run`` or ``end_run``, so that runs cannot overlap."""
        return self.begin_run is not None or self.end_run is not None
