"""``Portfolio``: an optimizer made of stages."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.job import Job, Traits
from swarmops.engine.loops.search import Requests, Run
from swarmops.model.parameters import MEMBERS, member_names, require_decorated
from swarmops.optimizers.base import Optimizer
from swarmops.stages.base import Stage
from swarmops.stages.covariance import Covariance
from swarmops.stages.focus import Focus, as_focus
from swarmops.stages.method import Method, is_allowed
from swarmops.stages.rules import Favour, Rule
from swarmops.stages.surrogate import Surrogate
from swarmops.stages.turns import Turns
from swarmops.storage.classes import gains_fields
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

_WIDEST = 100_000
_REVISION = 6  # raise it with any change to a built-in stage or to the turns


def as_stages(given: Iterable[Stage | Optimizer]) -> tuple[Stage, ...]:
    """Check a portfolio's stages, and wrap each optimizer among them."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise InputTypeError(f"stages must be a list of stages and optimizers, got {show(given)}")
    stages = tuple(Method(each) if isinstance(each, Optimizer) else each for each in given)
    if not stages:
        raise InputError("stages must hold at least one stage, got none")
    for each in stages:
        if not isinstance(each, Stage):
            hint = f"; create one with {each.__name__}()" if isinstance(each, type) else ""
            raise InputTypeError(
                f"each of the stages must be a Stage or an optimizer, got {show(each)}{hint}"
            )
        require_decorated(type(each))
        if "." in each.name:
            raise InputError(f"the name of a stage must have no dot, got {each.name!r}")
    if not any(each.share for each in stages):
        raise InputError("the shares of the stages must not all be 0")
    return stages


def _as_width(value: int | None) -> int | None:
    return None if value is None else checks.whole("width", value, 1, _WIDEST)


def require_rule(portfolio: object, field: object, rule: object) -> None:
    """Refuse anything but a rule."""
    if not isinstance(rule, Rule):
        raise InputTypeError(f"rule must be like stages.Favour(), got {show(rule)}")


@gains_fields
@attrs.frozen
class Portfolio(Optimizer):
    """Shares the budget among stages, whose parameters and shares are tuned as its own.

    >>> from swarmops import DE, stages
    >>> from swarmops.problems import Rosenbrock
    >>> mine = Portfolio(Rosenbrock(3), stages=[stages.Descent(sample=40), DE(population=20)])
    >>> mine.parameters["de.population"], mine.optimize(seed=1).stage
    (20, 'local')

    A run is the beginning of any longer one, unless only the shorter is small enough for a
    ``Surrogate``. Either way, a finished checkpoint can go on with a larger budget.

    Attributes:
        stages: ``Stage`` objects and optimizers.
        rule: How the budget is divided.
        width: The number of points to propose at once, for as many workers. It changes the search.
            By default one attempt at a time proposes as many as it needs.
        focus: Where solutions are likely: for each variable, ``(low, high)`` as shares of its
            range, from 0 to 1. Most random starts are drawn there, and the search may still go
            anywhere. ``tune`` learns it from instances. It is ignored on a problem with another
            number of variables, and by the optimizers among the stages.
    """

    stages: tuple[Stage, ...] = attrs.field(kw_only=True, converter=as_stages, metadata=MEMBERS)
    rule: Rule = attrs.field(default=Favour(), kw_only=True, validator=require_rule)
    width: int | None = attrs.field(default=None, kw_only=True, converter=_as_width)
    focus: Focus | None = attrs.field(default=None, kw_only=True, converter=as_focus)

    def search(self, run: Run) -> None:
        requests = self._requests(run)
        try:
            rows = next(requests, None)
            while rows is not None:
                solutions = run.evaluate_many(rows)
                try:
                    rows = requests.send(solutions)
                except StopIteration:
                    return
        finally:
            requests.close()

    def feasible(self, x: Any) -> bool:
        """Tell whether parameters leave a stage on, and suit the optimizers among the stages."""
        try:
            stages = self.with_parameters(x).stages
        except InputError:
            return False
        methods = (each for each in stages if isinstance(each, Method) and each.share)
        return all(is_allowed(each.optimizer) for each in methods)

    def enforce_constraints(self, x: Any) -> Any:
        """Let each optimizer among the stages repair its own parameters."""
        x = np.array(x, float)
        for name, stage in zip(member_names(self.stages), self.stages, strict=True):
            if isinstance(stage, Method) and (count := len(stage.optimizer.parameters)):
                own = x[self.parameter_names.index(f"{name}.share") + 1 :][:count]
                own[:] = stage.optimizer.enforce_constraints(own.copy())
        return x

    def __swarmops_traits__(self) -> Traits:
        is_generator = type(self).search is Portfolio.search
        return (
            super()
            .__swarmops_traits__()
            ._replace(
                step_size=lambda dimensionality: self.width or 1,
                requests=self._requests if is_generator else None,
                widened_by="width",
                revision=_REVISION,
                averages_noise=any(isinstance(s, Covariance) and s.share for s in self.stages),
            )
        )

    def _requests(self, run: Run) -> Requests:
        if run.span.any():
            rule = self._rule(run.batch.job.noisy)
            yield from Turns(run, self.stages, rule, self.width, self.focus).requests()
        if run.best is None and run.active:  # no variable is free, or no stage suits the problem
            yield run.random_position()[None]

    def _rule(self, noisy: bool) -> Rule:
        return self.rule

    def _check(self, job: Job) -> None:
        n = job.space.dimensionality
        checks.population("width × dimensionality", (self.width or 1) * n)
        stages = [stage for stage in self.stages if stage.share]
        for stage in stages:
            stage.__swarmops_check__(job)
        if all(isinstance(each, Surrogate) and job.budget > each.reach * n for each in stages):
            raise InputError(
                f"no stage suits max_evaluations={job.budget:,}: add one, or raise surrogate.reach"
            )
