"""``Fit``: the result of fitting one data set."""

from __future__ import annotations

import contextlib
import functools
import math
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from swarmops.fitting.misfit import Misfit
from swarmops.fitting.results import intervals, records, uncertainty
from swarmops.fitting.results.findings import Findings, Status
from swarmops.fitting.results.remarks import remarks_on_one
from swarmops.model.space.naming import Naming
from swarmops.problems.fit_input import copy_of, numbers, predictors_like
from swarmops.storage import files
from swarmops.storage.files import Path
from swarmops.support import checks
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.checks import InputError
from swarmops.support.student import half_width
from swarmops.support.table import Table, with_error


class Fit:
    """What ``fit`` found. It prints as a short report.

    Attributes:
        x: The best values, in the order of the parameters.
        covariance: Theirs. A value that the data does not determine has an infinite variance and
            NaN for its covariances. One that is pinned has 0, and an integer or a choice has NaN.
        fitness: The sum of the squared residuals, in units of ``sigma``, or of their losses.
        degrees_of_freedom: The points that were used, less the parameters that were fitted.
        success: Whether the search has settled, with at least as many points as parameters.
        remarks: Sentences on all that makes the values or their errors doubtful.
        evaluations: The curves that the model computed.
        seed: The seed that repeats this fit.
    """

    def __init__(
        self,
        found: Findings,
        naming: Naming,
        seed: int,
        absolute_sigma: bool,
        source: Callable[[], Misfit] | None,
    ) -> None:
        self._found, self._naming, self._absolute_sigma = found, naming, absolute_sigma
        self._source = source
        self.x, self.covariance = found.x[0].copy(), found.covariance[0].copy()
        self.fitness, self.degrees_of_freedom = float(found.fitness[0]), int(found.freedom[0])
        self.success = bool(found.status[0] == Status.SETTLED)
        self.remarks = remarks_on_one(found, naming)
        self.evaluations, self.seed = int(found.evaluations[0]), seed

    @property
    def values(self) -> dict[str, Any]:
        """The best values by name."""
        if np.isnan(self.x).any():
            return dict.fromkeys(self._naming.names, math.nan)
        return self._naming.point(self.x)

    @property
    def errors(self) -> dict[str, float]:
        """Their standard errors by name."""
        errors = np.sqrt(self.covariance.diagonal()).tolist()
        return dict(zip(self._naming.names, errors, strict=True))

    @property
    def table(self) -> Table:
        """A row for each parameter, with its value and its standard error."""
        rows = zip(self.values, self.values.values(), self.errors.values(), strict=True)
        return Table(["parameter", "value", "error"], rows, digits=6)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval of one value, from the profile of the sum of squares.

        Unlike a standard error, it holds where the model is far from linear or a bound is near.
        It covers only this solution, and ends at a bound if the data sets no limit before that.

        Args:
            name: A continuous parameter.
            level: The probability that the interval covers the true value.

        Raises:
            InputError: There is no such continuous parameter, or the model is not at hand.
        """
        index = self._naming.names.index(checks.one_of("parameter", name, self._naming.names))
        if index in self._naming.integers:
            raise InputError(f"{name} is not continuous, so it has no interval; pin it to compare")
        rise = self._half_width(level) ** 2 * float(self._found.rise[0])
        if np.isnan(self.x[index]):
            return math.nan, math.nan
        with self._computing("interval") as (misfit, at):
            parameters, ends = misfit.model.parameters, at[None].repeat(2, axis=0)
            bounds = misfit.box.lower[0, index], misfit.box.upper[0, index]
            if not rise < math.inf:
                ends[:, index] = bounds
            elif rise > 0 and bounds[0] < bounds[1]:
                ends[:, index] = intervals.profile(misfit, at, index, self.fitness, rise)
            low, high = parameters.opened(parameters.values(ends))[:, index].tolist()
        return low, high

    def predict(self, x: Any = None) -> Array:
        """Return the fitted curve.

        Args:
            x: Where to compute it; by default at the data's.

        Raises:
            InputError: The model is not at hand, or the fit has no values.
        """
        with self._computing("predict") as (misfit, at):
            model = misfit.model
            if x is None:
                return np.array(model(misfit.data.x, at[None]).values.reshape(model.shape))
            where = predictors_like(x, misfit.data.x, model.columns)
            answer = model.at_point(where, self._found.x[0])
        curve = numbers("the answer of the model", answer, may_be_complex=True)
        return curve.squeeze() if np.isscalar(x) else curve

    def band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """Return the lower and the upper edge of the confidence band of the fitted curve.

        It is the uncertainty of the curve at each point, to first order in the parameters. New
        measurements scatter more widely.

        Args:
            x: Where to compute it; by default at the data's.
            level: The probability that it covers the true curve at any one point.

        Raises:
            InputError: The model is not at hand, or the fit has no values.
        """
        curve, width = self.predict(x), self._half_width(level)
        with self._computing("band") as (misfit, at):
            known = misfit.data.x
            where = known if x is None else predictors_like(x, known, misfit.model.columns)
            _, factors = uncertainty.variances(
                misfit, at[None], self._found.fitness, self._absolute_sigma
            )
            errors = intervals.curve_errors(misfit, at, where, curve.shape or (1,))
            errors = np.where(errors < np.inf, errors * width * np.sqrt(factors[0]), np.inf)
            centre = curve.astype(misfit.data.y.dtype).reshape(-1).view(float)
            low, high = ((centre + side * errors).view(misfit.data.y.dtype) for side in (-1, 1))
        return low.reshape(curve.shape), high.reshape(curve.shape)

    def save(self, path: Path) -> None:
        """Write the result and its data to a file, which holds no code.

        Args:
            path: The file to replace.

        Raises:
            OSError: The file cannot be written.
        """
        source = self._source and records.source_record(self._source())
        content = records.result_record(self._found, self._naming, self.seed, self._absolute_sigma)
        files.save(path, "fit", content | {"source": source})

    @classmethod
    def load(cls, path: Path, model: Callable[..., Any] | None = None) -> Fit:
        """Return a result that ``save`` has written.

        Args:
            path: Its file.
            model: The function that was fitted, for ``interval``, ``predict``, ``band`` and plots.

        Raises:
            InputError: The file is damaged or of another kind, or the model gives another fit.
            OSError: The file cannot be read.
        """
        content = files.File(path, "fit").content(plain=True)
        with files.reading(path):
            result, record = records.read_result(content), content["source"]
            source = record and records.read_source(record, result[1], model)
        loaded = cls(*result, None if source is None else functools.partial(attrs.evolve, source))
        if model is not None and source is not None and loaded.fitness < np.inf:
            if record["has_code"]:
                raise InputError(
                    f"{path} holds no code, so it lacks this fit's loss or the options of a "
                    "choice; load it without the model, and call fit again with its values as x0"
                )
            if not source.reproduces(loaded.x[None], np.array([loaded.fitness])):
                raise InputError(
                    f"{path} is a fit of another model: at its values, this one does not give "
                    f"its fitness of {loaded.fitness:.6g}"
                )
        return loaded

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Fit)
            and self._naming.names == other._naming.names
            and self._found.equals(other._found)
        )

    def __repr__(self) -> str:
        rows = [
            (name, with_error(v, error), f"± {error:.2g}") for name, v, error in self.table.rows
        ]
        freedom = max(self.degrees_of_freedom, 0)
        summary = f"fitness {self.fitness:.6g}, {freedom:,} degrees of freedom"
        remarks = (textwrap.fill(each, 100) for each in self.remarks)
        return "\n".join([str(Table(self.table.headers, rows)), summary, *remarks])

    def __swarmops_data__(self) -> tuple[Any, Array, Array | None]:
        """Return x, y and sigma, for a plot. Points that were left out are NaN."""
        with self._computing("a plot") as (misfit, _):
            data, shape = misfit.data, misfit.model.shape
        y = data.y if data.gaps is None else np.where(data.gaps, np.nan, data.y)
        sigma = data.sigma if data.covariance is None else np.sqrt(data.covariance.diagonal())
        has_sigma = sigma is not None and (sigma[np.isfinite(sigma)] != 1).any()
        bars = np.asarray(sigma).reshape(shape) if has_sigma else None
        return copy_of(data.x), y.reshape(shape), bars

    def _half_width(self, level: float) -> float:
        if not 0 < checks.finite("level", level) < 1:
            raise InputError(f"level must be between 0 and 1, as in 0.95, got {level}")
        if self._absolute_sigma:
            return half_width(level, math.inf)
        freedom = self.degrees_of_freedom
        return half_width(level, freedom) if freedom > 0 else math.inf

    @contextlib.contextmanager
    def _computing(self, what: str) -> Iterator[tuple[Misfit, Array]]:
        """Give the model with its data, and the best coordinates."""
        if self._source is None:
            raise InputError(
                f"{what} needs the model and the data, which a file of many fits does not hold; "
                "call fit on this data set with x0=this.x"
            )
        if (misfit := self._source()).model.function is records.absent:
            raise InputError(f"{what} needs the model: give it to Fit.load(path, model)")
        if np.isnan(self._found.x).any():
            raise InputError(f"{what} needs values, and this fit has none: {self.remarks[0]}")
        with np.errstate(all="ignore"), one_thread:
            yield misfit, misfit.model.parameters.coordinates(self._found.x[0])
