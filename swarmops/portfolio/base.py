"""``Portfolio``: an optimizer made of stages."""

import sys
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from swarmops.engine.job import Job, Traits
from swarmops.engine.loops.search import Requests, Run
from swarmops.model.parameters import (
    MEMBERS,
    OPAQUE,
    member_names,
    parameters_of,
    require_decorated,
)
from swarmops.optimizers import own_init
from swarmops.optimizers.base import Optimizer
from swarmops.portfolio.focus import Focus, as_focus
from swarmops.portfolio.turns import Turns
from swarmops.stages.base import Behaviour, Stage
from swarmops.stages.method import Method
from swarmops.stages.recall import Recall
from swarmops.stages.rules import Balanced, Favour, Rule
from swarmops.storage import files
from swarmops.storage.classes import gains_fields
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

_WIDEST = 100_000
REVISION = 10
"""Raise it with any change to the points that portfolios choose.

An older checkpoint then goes on from its best solution, and an older tuning warns.
"""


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
        if not isinstance(each.behaviour, Behaviour):
            raise InputTypeError(
                f"{type(each).__name__}.behaviour must be a stages.Behaviour, "
                f"got {show(each.behaviour)}"
            )
        if "." in each.name:
            raise InputError(f"the name of a stage must have no dot, got {each.name!r}")
    if not any(each.share for each in stages):
        raise InputError("the shares of the stages must not all be 0")
    return stages


def _as_width(value: int | None) -> int | None:
    return None if value is None else checks.whole("width", value, 1, _WIDEST)


def _as_recall(given: Recall | None) -> Recall | None:
    if not isinstance(given, Recall | None):
        raise InputTypeError(f"recall must be a stages.Recall or None, got {show(given)}")
    return given


def _neither_tuned_nor_compared(cls: type, fields: list[Any]) -> list[Any]:
    return [field.evolve(eq=False, metadata={}) for field in fields]


@attrs.frozen(field_transformer=_neither_tuned_nor_compared)
class ImpliedRule(Balanced):
    """The ``Balanced`` of an ``Auto`` that was given no rule.

    That ``Auto`` sets its factor, so it adds no parameters, and all of these are equal.
    """


def as_rule(rule: Rule) -> Rule:
    """Check a rule. One that ``Auto`` has implied becomes an ordinary one."""
    if not isinstance(rule, Rule):
        raise InputTypeError(f"rule must be like stages.Favour(), got {show(rule)}")
    return Balanced(factor=rule.factor) if isinstance(rule, ImpliedRule) else rule


@gains_fields
@attrs.frozen
class Portfolio(Optimizer):
    """Shares the budget among stages, whose parameters and shares are tuned as its own.

    >>> from swarmops import DE, stages
    >>> from swarmops.problems import Rosenbrock
    >>> mine = Portfolio(Rosenbrock(3), stages=[stages.Descent(sample=40), DE(population=20)])
    >>> mine.parameters["de.population"], mine.optimize(seed=1).stage
    (20, 'local')

    ``Surrogate`` and ``Evolution`` plan by the budget with which a run began. A finished checkpoint
    can still go on with a larger one.

    Attributes:
        stages: ``Stage`` objects and optimizers.
        rule: How the budget is divided.
        width: The number of points to propose at once, for as many workers. It changes the search.
            By default one attempt at a time proposes as many as it needs.
        focus: Where solutions are likely: for each variable, ``(low, high)`` as shares of its
            range, from 0 to 1. Most random starts are drawn there, and the search may still go
            anywhere. ``tune`` learns it from instances. It is ignored on a problem with another
            number of variables, and by the optimizers among the stages.
        recall: One more stage, which goes first: a ``stages.Recall`` with the answers of like
            problems. ``tune`` learns it from instances. Like the focus, it is not among the
            ``parameters``.
    """

    stages: tuple[Stage, ...] = attrs.field(kw_only=True, converter=as_stages, metadata=MEMBERS)
    rule: Rule = attrs.field(default=Favour(), kw_only=True, converter=as_rule)
    width: int | None = attrs.field(default=None, kw_only=True, converter=_as_width)
    focus: Focus | None = attrs.field(default=None, kw_only=True, converter=as_focus)
    recall: Recall | None = attrs.field(
        default=None, kw_only=True, converter=_as_recall, metadata=OPAQUE
    )

    def __init_subclass__(cls, **options: Any) -> None:
        own_init.accept_keyword(cls, "recall")
        super().__init_subclass__(**options)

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

    def save(self, path: files.Path) -> None:
        """Write this portfolio as data, with its focus and its recall but without its problem.

        Args:
            path: A file that is already there is replaced in one step.

        Raises:
            InputError: The path is not that of a regular file, or a setting is code.
            OSError: The file cannot be written.
        """
        files.save(path, "portfolio", {"portfolio": self.with_problem(None)})

    @classmethod
    def load(cls, path: files.Path) -> "Portfolio":
        """Return the portfolio that a file holds, which is of the class that was saved.

        Args:
            path: A file from ``save``. Import any stages or methods of your own first.

        Raises:
            InputError: The file is damaged, is of another kind or a newer format, or names a class
                that this program does not define.
            OSError: It cannot be read.
        """
        package = sys.modules["swarmops"]
        for name in package.METHOD_MODULES:  # a file imports nothing, and any may be a stage
            getattr(package, name)
        with files.reading(path):
            portfolio = _checked(files.File(path, "portfolio").content("portfolio"))
            if not isinstance(portfolio, Portfolio):
                raise TypeError(f"a {type(portfolio).__name__} in place of a portfolio")
        return portfolio

    def feasible(self, x: Any) -> bool:
        """Tell whether parameters leave a stage on, and suit the optimizers among the stages."""
        try:
            stages = self.with_parameters(x).stages
        except InputError:
            return False
        return all(
            _is_allowed(o) for each in stages if each.share for o in each.behaviour.optimizers
        )

    def enforce_constraints(self, x: Any) -> Any:
        """Let each optimizer among the stages repair its own parameters."""
        x, entries = np.array(x, float), list(enumerate(self.parameter_names))
        for name, stage in zip(member_names(self.stages), self.stages, strict=True):
            own = [(index, entry) for index, entry in entries if entry.startswith(f"{name}.")]
            for optimizer in stage.behaviour.optimizers:
                if places := _places(optimizer, own):
                    x[places] = optimizer.enforce_constraints(x[places])
        return x

    def __swarmops_traits__(self) -> Traits:
        is_generator = type(self).search is Portfolio.search
        averages = any(each.share and each.behaviour.noise == "averages" for each in self.stages)
        return (
            super()
            .__swarmops_traits__()
            ._replace(
                step_size=lambda dimensionality: self.width or 1,
                requests=self._requests if is_generator else None,
                widened_by="width",
                revision=REVISION,
                averages_noise=averages,
            )
        )

    def _requests(self, run: Run) -> Requests:
        if run.span.any():
            stages = self.stages if self.recall is None else (self.recall, *self.stages)
            yield from Turns(run, stages, self._rule(), self.width, self.focus).requests()
        if run.best is None and run.active:  # no variable is free, or no stage suits the problem
            yield run.random_position()[None]

    def _rule(self) -> Rule:
        return self.rule

    def _check(self, job: Job) -> None:
        n = job.space.dimensionality
        checks.population("width × dimensionality", (self.width or 1) * n)
        named = zip(member_names(self.stages), self.stages, strict=True)
        declared = {name: stage.behaviour for name, stage in named if stage.share}
        for name, behaviour in declared.items():
            size = f"{name}'s population × dimensionality ({name}.share=0 turns that stage off)"
            checks.population(size, behaviour.population * n)
            for optimizer in behaviour.optimizers:
                inner = attrs.evolve(job, optimizer=optimizer, x0=None)
                inner.traits.check(inner)
        if all(job.budget > behaviour.reach * n for behaviour in declared.values()):
            raise InputError(
                f"no stage suits max_evaluations={job.budget:,}: "
                f"add one, or raise {next(iter(declared))}.reach"
            )


def _checked(part: Any) -> Any:
    """Make an object from a file anew, since reading it has checked none of its settings."""
    if isinstance(part, tuple):
        return tuple(map(_checked, part))
    if not isinstance(part, Optimizer | Stage | Rule):
        return part
    fields = (field for field in attrs.fields(type(part)) if field.init)
    return type(part)(**{field.alias: _checked(getattr(part, field.name)) for field in fields})


def _is_allowed(optimizer: Optimizer) -> bool:
    """Tell whether an optimizer's parameters meet its own constraints on them."""
    x = np.array([entry.value for entry in parameters_of(optimizer)], float)
    misses = abs(np.ravel(optimizer.equalities(x))) - optimizer.equality_tolerance
    return bool(optimizer.feasible(x) and (np.append(optimizer.constraints(x), misses) <= 0).all())


def _places(optimizer: Optimizer, entries: list[tuple[int, str]]) -> list[int]:
    """Find an optimizer's parameters among a stage's numbered ones, by how their names end."""
    names = optimizer.parameter_names
    # From the end, since the stage's own share comes first and the optimizer may have one too.
    for first in reversed(range(len(entries) - len(names) + 1)):
        stretch = entries[first : first + len(names)]
        if all(full.endswith(f".{name}") for (_, full), name in zip(stretch, names, strict=True)):
            return [index for index, _ in stretch]
    return []
