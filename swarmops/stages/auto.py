"""The default method: a portfolio of local and global searches."""

from typing import Any

import attrs
from typing_extensions import Self

from swarmops.model.parameters import MEMBERS, Parameter, named_values, parameter, parameters_of
from swarmops.stages.axes import Axes
from swarmops.stages.base import Stage
from swarmops.stages.covariance import Covariance
from swarmops.stages.descent import Descent
from swarmops.stages.evolution import Evolution
from swarmops.stages.portfolio import Portfolio, as_stages, require_rule
from swarmops.stages.rules import Account, Favour, Rule
from swarmops.stages.simplex import Simplex
from swarmops.stages.surrogate import Surrogate
from swarmops.storage.classes import gains_fields

# New defaults go here, and not into the classes, whose own are left out of saved optimizers.
_STAGES = (
    Surrogate(share=10),
    Descent(),
    Axes(),
    Covariance(),
    Evolution(share=2, wait=330, length=1050, generations=95, delay=2.3),
    Simplex(share=0),
)
_EARLIER_STAGES = {  # as stored files know them, by the scheme of tuning that was current
    2: (Descent(), Axes(), Covariance(), Evolution(), Simplex(share=0)),
    3: (
        Surrogate(share=10),
        Descent(),
        Axes(),
        Covariance(),
        Evolution(share=2, wait=330, length=1050, generations=95),
        Simplex(share=0),
    ),
}
_HURRY = 20  # times its share, for the first run of Evolution


@gains_fields
@attrs.frozen(repr=False)
class Auto(Portfolio):
    """The default of ``minimize``: a fast local descent, then global searches that take turns.

    It first descends from ``x0``, or the best of a small sample, by a quasi-Newton method that
    follows bounds and constraints (stage ``"local"``). If the variables prove not to interact, it
    searches each axis from end to end (``"axes"``). Then further descents, CMA-ES (``"cmaes"``)
    and, once the run is long enough for it, differential evolution (``"lshade"``) take turns. The
    stage that last improved the answer gets a larger share, and ``Result.stage`` names the one that
    found it. A run with a small budget begins with a model (``"surrogate"``). So does a noisy one,
    which is then left to CMA-ES.

    >>> from swarmops.problems import Rosenbrock
    >>> result = Auto(Rosenbrock(3)).optimize(max_evaluations=1_000, seed=1)
    >>> result.fitness < 1e-12
    True

    Attributes:
        favour: How many evaluations the leading stage gets for each one of another stage.
        rule: One to use in place of that.
    """

    favour: float = parameter(3.0, low=1.0, high=10.0, minimum=1, maximum=1000)
    stages: tuple[Stage, ...] = attrs.field(
        default=_STAGES, kw_only=True, converter=as_stages, metadata=MEMBERS
    )
    rule: Any = attrs.field(
        default=None, kw_only=True, validator=attrs.validators.optional(require_rule)
    )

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

    def __swarmops_labels__(self) -> dict[str, str]:
        """Let checkpoints know the usual stages by what was changed, as defaults may change."""
        readings = (_changes(self, usual) for usual in (_STAGES, *_EARLIER_STAGES.values()))
        changed = min((each for each in readings if each is not None), key=len, default=None)
        return {} if changed is None else {"stages": f"the usual stages with {changed}"}

    def _rule(self, noisy: bool) -> Rule:
        return self.rule or (_ThroughNoise() if noisy else _Usual(factor=self.favour))


def own_parameters(auto: Auto) -> list[Parameter]:
    """Return the parameters that belong to no stage: ``favour``, and those of a subclass."""
    return [entry for entry in parameters_of(auto) if "." not in entry.name]


def with_earlier_stages(auto: Auto, scheme: int) -> Auto:
    """Return what the same call made when the usual stages were those of a scheme of tuning."""
    if scheme not in _EARLIER_STAGES or (changed := _changes(auto, _STAGES)) is None:
        return auto
    earlier = attrs.evolve(auto, stages=_EARLIER_STAGES[scheme])
    return earlier.with_parameters({k: v for k, v in changed.items() if k in earlier.parameters})


def _changes(auto: Auto, stages: tuple[Stage, ...]) -> dict[str, Any] | None:
    """Return the parameters that differ from those of some stages; None if the kinds differ."""
    if list(map(type, auto.stages)) != list(map(type, stages)):
        return None
    usual = Auto(favour=auto.favour, stages=stages).parameters
    return {
        name: value for name, value in auto.parameters.items() if usual.get(name, value) != value
    }


@attrs.frozen
class _Usual(Favour):
    """Slows descents that keep finding one minimum, and hurries the first run of ``Evolution``.

    That run brings little until it ends.
    """

    def weight(self, account: Account) -> float:
        weight = super().weight(account)
        if account.repeats > 1 and isinstance(account.stage, Descent):
            return weight / account.repeats**2
        is_hurried = not account.attempts and isinstance(account.stage, Evolution)
        return weight * _HURRY if is_hurried else weight


@attrs.frozen
class _ThroughNoise(Rule):
    """Leaves little to the stages that trust single values. A lead would be mostly luck."""

    def weight(self, account: Account) -> float:
        is_misled = isinstance(account.stage, Descent | Axes | Evolution | Simplex)
        return account.stage.share * (0.01 if is_misled else 1)
