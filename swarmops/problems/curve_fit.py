"""Fitting a model to data, as a problem."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarmops import maths
from swarmops.model.outcome import SumOfSquares
from swarmops.model.problem import Problem
from swarmops.model.space.bounds import read_bounds
from swarmops.model.space.domain import Domain
from swarmops.model.vectorized import is_vectorized, vectorized
from swarmops.support import checks
from swarmops.support.arithmetic import Array, real_array
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import warn

_IF_CUT_SHORT = "where a solver stops early, return NaN"


class CurveFit(Problem):
    """Choose a model's parameters so that Σ (model(x, *parameters) − y)² is least.

    >>> from swarmops import DE
    >>> def exponential(x, scale, base):
    ...     return scale * base**x
    >>> fit = CurveFit(exponential, [0, 1, 2, 3], [3, 6, 12, 24], [(0, 10), (1, 5)])
    >>> dict(zip(fit.parameter_names, DE(fit).optimize(seed=1).x.round(6).tolist()))
    {'scale': 3.0, 'base': 2.0}

    Args:
        model: Gets an array of x and one number per parameter, and returns a value for each x.
            If it is marked ``@vectorized``, it gets each parameter as a column ``(m, 1)`` and
            returns one row per candidate.
        x: One entry per data point: a number, or a row of several.
        y: One number per data point.
        bounds: For each parameter ``(low, high)``, a ``Real`` or an ``Integer``. With a dict, the
            model gets its parameters by name.
        sigma: The uncertainty of each y, or of all. Residuals are divided by it.
        block: Split the data into blocks of this size, and stop summing once a candidate has lost.
            The model's value at one x must then not depend on the others.
        max_evaluations: The budget of a run; by default 2,000 per parameter.
    """

    min_fitness = 0.0

    def __init__(
        self,
        model: Callable[..., Any],
        x: Any,
        y: Any,
        bounds: Any,
        *,
        sigma: Any = None,
        block: int | None = None,
        max_evaluations: int | None = None,
    ) -> None:
        if not callable(model):
            raise InputTypeError(f"model must be a function of x and parameters, got {show(model)}")
        self.model = model
        self.x, self.y = _data("x", x, axes=2), _data("y", y, axes=1)
        _require_same_length("x", self.x, self.y)
        self.sigma = None if sigma is None else _uncertainty(sigma, self.y)
        vars(self).update(read_bounds(bounds, fits=True))
        domain = Domain.of(self)
        self.name = f"CurveFit({getattr(model, '__name__', 'model')})"
        names = _names(model, len(domain.lower), domain.naming.names)
        self.parameter_names = names or self.parameter_names
        if max_evaluations is not None:
            self.max_evaluations = checks.whole("max_evaluations", max_evaluations)
        self.block = len(self.y) if block is None else checks.whole("block", block)

    def fitness(self, x: Any) -> Any:
        """Return the sum of squares for the parameters ``x``."""
        return self.fitness_within(x, math.inf)

    def fitness_within(self, x: Any, limit: Any) -> Any:
        """Add up blocks of squares until the limit is reached."""
        return self._sum(x, limit, None)

    def _outcome(self, x: Any) -> SumOfSquares:
        blocks: list[Array] = []
        total = self._sum(x, math.inf, blocks)
        residuals = np.concatenate(blocks, axis=-1) if len(blocks) > 1 else blocks[0]
        if (
            missing := len(self.y) - residuals.shape[-1]
        ):  # no sum was finite, so they were cut short
            unknown = np.full((*residuals.shape[:-1], missing), np.nan)
            residuals = np.concatenate([residuals, unknown], axis=-1)
        return SumOfSquares(total, residuals=residuals)

    def _sum(self, x: Any, limit: Any, blocks: list[Array] | None) -> Any:
        parameters: Any = x if isinstance(x, Mapping) else np.asarray(x)
        if not isinstance(x, Mapping) and parameters.dtype != object:
            parameters = parameters.astype(np.float64, copy=False)
        total: Any = 0.0
        for start in range(0, len(self.y), self.block):
            if start and not np.count_nonzero(total < limit):
                break
            part = slice(start, start + self.block)
            predicted = self._predicted(parameters, part)
            with np.errstate(all="ignore"):  # a wild candidate may overflow, and ranks last
                residuals = np.subtract(predicted, self.y[part], order="C")
                if self.sigma is not None:
                    residuals /= self.sigma[part]
                total = total + np.add.reduce(residuals * residuals, -1)
            if blocks is not None:
                blocks.append(residuals)
        return total

    def __repr__(self) -> str:
        return f"{self.name} of {len(self.y):,} points"

    def __swarmops_hook__(self, name: str) -> Callable[..., Any] | None:
        hook = super().__swarmops_hook__(name)
        if hook is None or not self._has_own_sum() or name not in ("fitness", "fitness_within"):
            return hook
        if name == "fitness_within" and self.block >= len(self.y):
            return None  # one block leaves nothing to save
        return vectorized(hook) if is_vectorized(self.model) else hook

    def __swarmops_squares__(self) -> Callable[..., Any] | None:
        if not self._has_own_sum():
            return None
        return vectorized(self._outcome) if is_vectorized(self.model) else self._outcome

    def _has_own_sum(self) -> bool:
        """Tell whether no subclass has replaced the sum of squares."""
        return all(
            getattr(getattr(self, method), "__func__", None) is getattr(CurveFit, method)
            for method in ("fitness", "fitness_within")
        )

    def _predicted(self, parameters: Any, part: slice) -> Array:
        """Return the model's values on part of the data, for one candidate or rows of them."""
        named = parameters if isinstance(parameters, Mapping) else None
        given = list(parameters.T if named is None else named.values())
        rows: tuple[int, ...] = np.shape(given[0]) if is_vectorized(self.model) else ()
        x = self.x[part].copy()
        for like in filter(_is_precise, given if named else [parameters]):
            x = maths.constant(x, like)  # or x**2 would be rounded to a float
            break
        shape: tuple[int, ...] = (len(x),)
        if is_vectorized(self.model):
            given = [np.array(column).reshape(-1, 1) for column in given]
            shape = (len(given[0]), len(x))
        if named is None:
            answer = self.model(x, *given)
        else:
            answer = self.model(x, **dict(zip(named, given, strict=True)))
        values = real_array(answer, "the model", None)
        if values.shape != shape:
            if values.shape not in ((), shape[-1:], (*shape[:-1], 1)):
                is_short = values.ndim == len(shape) and values.shape[-1] < len(x)
                raise InputError(
                    f"the model must return one value per x, shape {shape}, got {values.shape}"
                    + f"; {_IF_CUT_SHORT}" * is_short
                )
            if values.shape == (1,) and len(x) > 1:
                warn(
                    f"the model returned an array of one value, which is taken for all {len(x)} "
                    f"points. For a constant, return a number; {_IF_CUT_SHORT}"
                )
            values = np.broadcast_to(values, shape)
        return values.reshape(*rows, len(x))


def _is_precise(value: Any) -> bool:
    """Tell numbers of arbitrary precision from floats, and from the options of a choice."""
    return maths.is_precise(value) and any(hasattr(v, "precision") for v in np.ravel(value))


def _data(name: str, values: Any, axes: int) -> Array:
    try:
        data = real_array(values, name, None).astype(np.float64)
    except InputTypeError:
        raise InputTypeError(f"{name} must hold real numbers, got {show(values)}") from None
    if not 1 <= data.ndim <= axes or not data.size:
        entry = "number" if axes == 1 else "number or row"
        raise InputError(f"{name} must list one {entry} per data point, got shape {data.shape}")
    for place in np.argwhere(~np.isfinite(data))[:1]:
        raise InputError(f"{name}{place.tolist()} must be finite, got {data[tuple(place)]}")
    return data


def _require_same_length(name: str, values: Array, y: Array) -> None:
    if len(values) != len(y):
        raise InputError(f"{name} and y must have the same length, got {len(values)} and {len(y)}")


def _uncertainty(values: Any, y: Array) -> Array:
    sigma = _data("sigma", [values] * len(y) if np.isscalar(values) else values, axes=1)
    _require_same_length("sigma", sigma, y)
    for index in np.flatnonzero(sigma <= 0)[:1]:
        raise InputError(f"sigma[{index}] must be above 0, got {sigma[index]}")
    return sigma


def _names(
    model: Callable[..., Any], count: int, declared: tuple[str, ...]
) -> tuple[str, ...] | None:
    """Return the model's names for its parameters, if it has one for each."""
    try:
        signature = inspect.signature(model, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have none
        return None
    try:
        if declared:
            signature.bind(0, **dict.fromkeys(declared))
            return declared
        arguments = signature.bind(*range(1 + count)).arguments
    except TypeError:
        given, wanted = f"has {count} pairs", f"{count} parameters"
        if declared:
            given, wanted = "is a dict", ", ".join(declared)
        raise InputError(
            f"bounds {given}, so the model must take data, then {wanted}; it takes {signature}"
        ) from None
    gathered = any(isinstance(value, tuple) for value in arguments.values())  # by *parameters
    return None if gathered else tuple(arguments)[1:]
