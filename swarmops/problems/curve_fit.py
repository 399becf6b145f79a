"""Fitting a model to data, as a problem."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarmops import maths
from swarmops.model.outcome import SumOfSquares
from swarmops.model.problem import Problem
from swarmops.model.space.domain import Domain
from swarmops.model.vectorized import is_vectorized, vectorized
from swarmops.problems import fit_input
from swarmops.problems.fit_frames import as_model_wants, inner_point
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.support.notices import warn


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
        x, y, sigma: As in ``fit``.
        bounds: For each parameter ``(low, high)``, a ``Real`` or an ``Integer``, or one for all.
            With a dict, the model gets its parameters by name.
        block: Split the data into blocks of this size, and stop summing once a candidate has lost.
            The model's value at one x must then not depend on the others.
        max_evaluations: The budget of a run; by default 2,000 per parameter.
    """

    min_fitness = 0.0
    _gaps: Array | None = None  # marks the points that are left out
    _whitener: Array | None = None  # makes residuals that have a covariance independent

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
        vars(self).update(fit_input.read_parameters(model, bounds))
        self.model = model
        self.x, self.y, self.sigma, covariance, frame = fit_input.read_observations(x, y, sigma)
        domain = Domain.of(self)
        self.name = f"CurveFit({getattr(model, '__name__', 'model')})"
        names = fit_input.parameter_names(model, len(domain.lower), domain.naming.names)
        self.parameter_names = names or self.parameter_names
        if max_evaluations is not None:
            self.max_evaluations = checks.whole("max_evaluations", max_evaluations)
        self.block = len(self.y) if block is None else checks.whole("block", block)
        gaps = np.zeros(self.y.shape, bool) if self.sigma is None else np.isinf(self.sigma)
        self._gaps = gaps if gaps.any() else None
        if covariance is not None:
            self._whitener = fit_input.whiteners(covariance, gaps.reshape(1, -1))[0]
        if frame is not None:
            point = domain.naming.point(inner_point(domain.lower, domain.upper, domain.integers))
            given = point if domain.naming.keyed else np.array(list(point.values()), float)
            like = self.y.shape, self.y.dtype.kind == "c", None

            def curve(x: Any) -> Array:
                return fit_input.as_curves(self._answer(x, given), *like)

            self.x = as_model_wants(self.x, frame, curve, prefers_array=True)
        has_rows = isinstance(self.x, np.ndarray) and self.x.shape[:1] == self.y.shape
        if self.block < len(self.y) and not (has_rows and covariance is None):
            raise InputError(
                "block needs a flat y, an x with a row for each point, and no covariance; "
                "leave it out"
            )
        count = np.count_nonzero(~gaps) * (2 if self.y.dtype.kind == "c" else 1)
        if count < (free := np.count_nonzero(domain.lower < domain.upper)):
            warn(f"{count} data points cannot determine {free} parameters, so many values will fit")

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
        missing = self.y.size * (2 if self.y.dtype.kind == "c" else 1) - residuals.shape[-1]
        if missing:  # no sum was finite, so they were cut short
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
            part = slice(start, start + self.block) if self.block < len(self.y) else slice(None)
            predicted = self._predicted(parameters, part)
            with np.errstate(all="ignore"):  # a wild candidate may overflow, and ranks last
                residuals = self._weighed(np.subtract(predicted, self.y[part], order="C"), part)
                total = total + np.add.reduce(residuals * residuals, -1)
            if blocks is not None:
                blocks.append(residuals)
        return total

    def _weighed(self, residuals: Array, part: slice) -> Array:
        """Return residuals as flat real numbers in units of their noise; 0 if they are left out."""
        if self.sigma is not None:
            residuals /= self.sigma[part]
        if self._gaps is not None:
            residuals[..., self._gaps[part]] = 0
        residuals = residuals.reshape(*residuals.shape[: -self.y.ndim], -1)
        if self._whitener is not None:  # no BLAS, whose rounding would depend on the other rows
            residuals = np.einsum("...i,ij->...j", residuals, self._whitener, order="C")
        return residuals.view(float) if residuals.dtype.kind == "c" else residuals

    def __repr__(self) -> str:
        left_out = 0 if self._gaps is None else np.count_nonzero(self._gaps)
        return (
            f"{self.name} of {self.y.size - left_out:,} points"
            + f", and {left_out:,} left out" * bool(left_out)
        )

    def __swarmops_labels__(self) -> dict[str, Any]:
        return {} if self._whitener is None else {"whitener": self._whitener.round(6)}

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
        x = fit_input.copy_of(self.x if part == slice(None) else self.x[part])
        shape, is_complex = self.y[part].shape, self.y.dtype.kind == "c"
        answer = self._answer(x, parameters)
        if not is_vectorized(self.model):
            return fit_input.as_curves(answer, shape, is_complex, None)
        first = (
            next(iter(parameters.values())) if isinstance(parameters, Mapping) else parameters.T[0]
        )
        curves = fit_input.as_curves(answer, shape, is_complex, np.size(first))
        return curves.reshape(*np.shape(first), *shape)

    def _answer(self, x: Any, parameters: Any) -> Any:
        named = parameters if isinstance(parameters, Mapping) else None
        given = list(parameters.T if named is None else named.values())
        for like in filter(_is_precise, given if named else [parameters]):
            x = maths.constant(x, like)  # or x**2 would be rounded to a float
            break
        if is_vectorized(self.model):
            given = [np.array(column).reshape(-1, *[1] * self.y.ndim) for column in given]
        if named is None:
            return self.model(x, *given)
        return self.model(x, **dict(zip(named, given, strict=True)))


def _is_precise(value: Any) -> bool:
    """Tell numbers of arbitrary precision from floats, and from the options of a choice."""
    return maths.is_precise(value) and any(hasattr(v, "precision") for v in np.ravel(value))
