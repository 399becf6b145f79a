"""The default method: a portfolio of local and global searches."""

from typing import Any

import attrs
from typing_extensions import Self

from swarmops.model.parameters import MEMBERS, Parameter, named_values, parameter, parameters_of
from swarmops.portfolio.base import ImpliedRule, Portfolio, as_rule, as_stages
from swarmops.stages.axes import Axes
from swarmops.stages.base import Stage
from swarmops.stages.covariance import Covariance
from swarmops.stages.descent import Descent
from swarmops.stages.evolution import Evolution
from swarmops.stages.rules import Rule
from swarmops.stages.simplex import Simplex
from swarmops.stages.surrogate import Surrogate
from swarmops.storage.classes import fill

# New defaults go here, and not into the classes, whose own are left out of saved optimizers.
_STAGES = (
    Surrogate(share=10),
    Descent(),
    Axes(),
    Covariance(),
    Evolution(share=2, wait=330, length=1050, generations=95, delay=2.3),
    Simplex(share=0),
)
# Checkpoints also know these as the usual stages, so their labels depend on this list.
_ALSO_USUAL = (
    (Descent(), Axes(), Covariance(), Evolution(), Simplex(share=0)),
    (*_STAGES[:4], Evolution(share=2, wait=330, length=1050, generations=95), Simplex(share=0)),
)


def _imply_rule(auto: "Auto", field: object, rule: Rule | None) -> None:
    """Unless a rule was given, set the one that follows from ``favour``."""
    if rule is None or isinstance(rule, ImpliedRule):
        object.__setattr__(auto, "rule", ImpliedRule(factor=auto.favour))
    else:
        as_rule(rule)


@attrs.frozen(repr=False)
class Auto(Portfolio):
    """The default of ``minimize``: a fast local descent, then global searches that take turns.

    It first descends from ``x0``, or the best of a small sample, by a quasi-Newton method that
    follows bounds and constraints (stage ``"local"``). If the variables prove to interact only in
    small groups, or not at all, it searches each group or axis from end to end (``"axes"``). Then
    further descents, CMA-ES (``"cmaes"``) and, once the run is long enough for it, differential
    evolution (``"lshade"``) take turns. The stage that last improved the answer gets a larger
    share, and ``Result.stage`` names the one that found it. A run with a small budget begins with a
    model (``"surrogate"``). So does a noisy one, which is then left to CMA-ES.

    >>> from swarmops.problems import Rosenbrock
    >>> result = Auto(Rosenbrock(3)).optimize(max_evaluations=1_000, seed=1)
    >>> result.fitness < 1e-12
    True

    Attributes:
        favour: How many evaluations the leading stage gets for each one of another stage.
        rule: By default ``stages.Balanced``, with that factor. A rule that is given replaces it.
    """

    favour: float = parameter(3.0, low=1.0, high=10.0, minimum=1, maximum=1000)
    stages: tuple[Stage, ...] = attrs.field(
        default=_STAGES, kw_only=True, converter=as_stages, metadata=MEMBERS
    )
    rule: Rule = attrs.field(default=ImpliedRule(), kw_only=True, validator=_imply_rule)

    def with_parameters(self, values: Any) -> Self:
        """Return a copy with other parameters. A vector may leave out those of the stages."""
        if hasattr(values, "keys") or not hasattr(values, "__len__"):
            return super().with_parameters(values)
        own = own_parameters(self) if len(values) < len(self.parameters) else []
        return super().with_parameters(
            named_values(own, values) if own and len(own) == len(values) else values
        )

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in attrs.fields(type(self))
            if field.name in ("problem", "favour") or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, values: dict[str, Any]) -> None:
        """Load a pickle, also one without stages or a rule."""
        _imply_rule(fill(self, values), None, values.get("rule"))

    def _rule(self) -> Rule:
        return self.rule or ImpliedRule(factor=self.favour)  # a pickle of a subclass may hold None

    def __swarmops_labels__(self) -> dict[str, Any]:
        """Let checkpoints know the usual stages by what was changed, as defaults may change."""
        readings = (_changes(self, usual) for usual in (_STAGES, *_ALSO_USUAL))
        changed = min((each for each in readings if each is not None), key=len, default=None)
        labels: dict[str, Any] = {"rule": None} if isinstance(self.rule, ImpliedRule) else {}
        return (
            labels if changed is None else labels | {"stages": f"the usual stages with {changed}"}
        )


def own_parameters(auto: Auto) -> list[Parameter]:
    """Return the parameters that belong to no stage: ``favour``, and those of a subclass."""
    return [entry for entry in parameters_of(auto) if "." not in entry.name]


def _changes(auto: Auto, stages: tuple[Stage, ...]) -> dict[str, Any] | None:
    """Return the parameters that differ from those of some stages; None if the kinds differ."""
    if list(map(type, auto.stages)) != list(map(type, stages)):
        return None
    usual = Auto(favour=auto.favour, stages=stages).parameters
    return {
        name: value for name, value in auto.parameters.items() if usual.get(name, value) != value
    }
