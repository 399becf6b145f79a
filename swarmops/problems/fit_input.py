"""Reads the data and the bounds of a curve fit, for ``CurveFit``, ``fit`` and ``fit_many``."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from swarmops.model.space.bounds import is_one_range, read_bounds
from swarmops.problems.fit_frames import require_same_labels
from swarmops.support.arithmetic import Array, real_array
from swarmops.support.checks import InputError, InputTypeError, show
from swarmops.support.notices import warn

_IF_CUT_SHORT = "where a solver stops early, return NaN"
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Observations(NamedTuple):
    """One data set.

    Attributes:
        x: An array, or a tuple or dict of arrays. A missing entry is replaced by its neighbour.
        y: Real or complex, in the shape that was given; 0 where a point is left out.
        sigma: In the shape of ``y``, and inf where a point is left out. None if all would be 1.
        covariance: That of the flat ``y``, if it was given in place of ``sigma``.
        frame: The DataFrame that ``x`` was made from, for a model that asks for columns by name.
    """

    x: Any
    y: Array
    sigma: Array | None
    covariance: Array | None
    frame: Any = None


def read_observations(x: Any, y: Any, sigma: Any) -> Observations:
    """Check one data set, and mark the points that are masked or NaN, or have an infinite sigma."""
    values = numbers("y", y, may_be_complex=True)
    predictors, frame = read_predictors(x), x if hasattr(x, "itertuples") else None
    if not values.ndim or not values.size:
        raise InputError(f"y must list one number per data point, got shape {values.shape}")
    require_same_labels(y, x=x, sigma=sigma)
    refuse(np.isinf(values), "y", "must be finite, or NaN to leave it out", values)
    predictors, lacks_x = without_gaps(predictors, values.shape)
    spread: Array | None = None
    covariance = None
    if sigma is not None:
        spread = numbers("sigma", sigma)
        if spread.shape == (values.size,) * 2 != values.shape:
            covariance, spread = checked_covariance(spread), None
        else:
            refuse((spread <= 0) & ~_is_missing(values, spread), "sigma", "must be above 0", spread)
            spread = _like(spread, values.shape)
    values, spread = leaving_out(values, spread, lacks_x)
    if spread is not None and np.isinf(spread).all():
        raise InputError("every point is left out: each is masked or NaN, or has sigma = inf")
    return Observations(predictors, values, spread, covariance, frame)


def numbers(name: str, given: Any, *, may_be_complex: bool = False) -> Array:
    """Return a new float64 or complex128 array, with NaN for what is masked or missing."""
    try:
        values = given
        if hasattr(given, "to_numpy") and np.asarray(given).dtype == object:
            values = given.astype(object).where(given.notna(), np.nan)  # pandas' NA and None
        if isinstance(given, list | tuple) and given and hasattr(given[0], "mask"):
            values = np.ma.array(given)
        array = np.asarray(values)
        if array.dtype == object and not any(isinstance(each, str) for each in array.flat):
            is_complex = any(isinstance(each, complex) for each in array.flat)
            array = array.astype(complex if is_complex else float)
    except (TypeError, ValueError):
        array = np.asarray("")
    if array.dtype.kind not in "fiub" + "c" * may_be_complex:
        kind = "numbers" if may_be_complex else "real numbers"
        hint = "; convert times to numbers, such as seconds since the first" * (
            array.dtype.kind in "mM"
        )
        raise InputTypeError(f"{name} must hold {kind}, got {show(given)}{hint}")
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    if hasattr(values, "filled"):
        array[np.ma.getmaskarray(values)] = np.nan
    return array


def refuse(wrong: Array, name: str, rule: str, values: Array) -> None:
    """Name the first place at which some values break a rule."""
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        index = str(list(map(int, place))) if place else ""
        raise InputError(f"{name}{index} {rule}, got {values[place]}")


def read_predictors(x: Any) -> Any:
    """Return x as an array; or as a dict or a tuple of arrays, if it has names or unequal parts."""
    if isinstance(x, Mapping):
        return {name: numbers(f"x[{name!r}]", part) for name, part in x.items()}
    if isinstance(x, tuple) and len({np.shape(part) for part in x}) > 1:
        return tuple(numbers(f"x[{index}]", part) for index, part in enumerate(x))
    array = numbers("x", x)
    if not array.ndim or not array.size:
        raise InputError(f"x must list one number or row per data point, got shape {array.shape}")
    return array


def without_gaps(x: Any, shape: tuple[int, ...]) -> tuple[Any, Array]:
    """Fill the gaps of x, so that the model sees numbers, and mark their points of y."""
    if isinstance(x, dict | tuple):
        named = x if isinstance(x, dict) else dict(enumerate(x))
        parts = [_filled(f"x[{key!r}]", part, shape) for key, part in named.items()]
        filled, lacks = zip(*parts, strict=True)
        joined = dict(zip(x, filled, strict=True)) if isinstance(x, dict) else filled
        return joined, np.logical_or.reduce(lacks)
    if x.ndim == len(shape) == 1 and shape[0] % len(x):  # a model may join several series
        raise InputError(f"x and y must have the same length, got {len(x)} and {shape[0]}")
    if x.ndim == 2 and len(shape) == 1 and shape[0] not in (*x.shape, x[0].size, x.size):
        raise InputError(
            f"x must have a row or a column for each of the {shape[0]} points of y, "
            f"got shape {x.shape}"
        )
    return _filled("x", x, shape)


def _filled(name: str, x: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    if np.isfinite(x).all():
        return x, np.zeros(shape, bool)
    refuse(np.isinf(x), name, "must be finite, or NaN to leave the point out", x)
    gaps = np.isnan(x)
    if x.shape[-len(shape) :] == shape:  # as curve_fit has it, with any predictors first
        return bridged(x, gaps), np.asarray(gaps.reshape(-1, *shape).any(axis=0))
    if x.ndim == 1 and shape[-1] == len(x):
        return bridged(x, gaps), np.broadcast_to(gaps, shape)
    if len(x) != shape[0]:
        refuse(gaps, name, "must be finite, since it matches no point of y", x)
    lacks = gaps.reshape(len(x), -1).any(axis=1)
    return bridged(x.T, gaps.T).T.copy(), np.broadcast_to(lacks, shape[::-1]).T


def bridged(values: Array, gaps: Array) -> Array:
    """Fill each gap with the value before it on the last axis, or else with the first one after."""
    places = np.maximum.accumulate(np.where(gaps, 0, np.arange(gaps.shape[-1])), axis=-1)
    places = np.maximum(places, gaps.argmin(axis=-1)[..., None])
    return np.take_along_axis(np.where(gaps, 0, values), places, axis=-1)


def leaving_out(y: Array, sigma: Array | None, lacks_x: Any) -> tuple[Array, Array | None]:
    """Give each point that is missing in any way a y of 0 and a sigma of inf."""
    gaps = np.isnan(y) | lacks_x
    if sigma is not None:
        gaps = gaps | ~np.isfinite(sigma)
    if not gaps.any():
        return y, sigma
    return np.where(gaps, 0, y), np.where(gaps, np.inf, 1.0 if sigma is None else sigma)


def _is_missing(y: Array, sigma: Array) -> Any:
    return np.isnan(y) if y.shape == sigma.shape else False


def _like(sigma: Array, shape: tuple[int, ...]) -> Array:
    """Give an uncertainty for all points, for each series or for each point the shape of y."""
    if (spread := spread_over(sigma, shape)) is None:
        got = (
            f"{len(sigma)} and {shape[0]}"
            if sigma.ndim == len(shape) == 1
            else f"shapes {sigma.shape} and {shape}"
        )
        raise InputError(f"sigma and y must have the same length, got {got}")
    return spread.copy()


def spread_over(values: Array, shape: tuple[int, ...]) -> Array | None:
    """Return a view of values in a shape, if there is one natural way to do that."""
    size = math.prod(shape)
    if values.size == size and (
        values.ndim == 1 or values.squeeze().shape == np.empty(shape, "V0").squeeze().shape
    ):
        return values.reshape(shape)
    for view in (values, values.reshape(values.shape + (1,) * (len(shape) - values.ndim))):
        pairs = zip(view.shape[::-1], shape[::-1], strict=False)
        if view.ndim <= len(shape) and all(own in (1, wanted) for own, wanted in pairs):
            return np.broadcast_to(view, shape)
    return None


def checked_covariance(matrix: Array) -> Array:
    """Refuse a square sigma that is no covariance."""
    if not is_covariance(matrix):
        raise InputError(
            f"a sigma of shape {matrix.shape} is the covariance of y, so it must be finite, "
            "symmetric and positive definite"
        )
    return matrix


def is_covariance(matrix: Array) -> bool:
    """Tell whether a square matrix is symmetric and positive definite."""
    if not np.isfinite(matrix).all() or abs(matrix - matrix.T).max() > 1e-8 * abs(matrix).max():
        return False
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def whiteners(covariance: Array, gaps: Array) -> Array:
    """Return a matrix for each row of gaps, by which the other residuals become independent."""
    is_cut = gaps[:, :, None] | gaps[:, None, :]
    factors = np.linalg.cholesky(np.where(is_cut, np.eye(len(covariance)), covariance))
    inverses: Array = np.linalg.inv(factors).swapaxes(1, 2)
    return inverses


def read_parameters(model: Any, bounds: Any, x0: Any = None) -> dict[str, Any]:
    """Return a problem's settings for some bounds. One range serves for all parameters."""
    if not callable(model):
        raise InputTypeError(f"model must be a function of x and parameters, got {show(model)}")
    if x0 is None and is_one_range(bounds):
        if not (count := len(_positional(model)) - 1) > 0:
            raise InputError(
                f"bounds is the single range {show(bounds)}, and the model's signature does not "
                "tell how many parameters it has; list (low, high) for each parameter"
            )
        x0 = np.zeros(count)
    return read_bounds(bounds, x0, fits=True)


def _positional(model: Callable[..., Any]) -> list[str]:
    """Return the names of a function's positional arguments; none if their number is open."""
    try:
        arguments = inspect.signature(model).parameters.values()
    except (TypeError, ValueError):
        return []
    if any(each.kind is inspect.Parameter.VAR_POSITIONAL for each in arguments):
        return []
    return [each.name for each in arguments if each.kind in _POSITIONAL]


def parameter_names(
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


def predictors_like(x: Any, known: Any, columns: list[Any] | None) -> Any:
    """Read new predictors into the form that the model is known to take.

    Args:
        columns: Those of the DataFrame that the known ones were made from, if any.
    """
    if columns is not None and hasattr(x, "keys"):
        if missing := [name for name in columns if name not in x]:
            raise InputError(f"x lacks the column {missing[0]!r}, which the fitted data had")
        named = {name: np.atleast_1d(numbers(f"x[{name!r}]", x[name])) for name in columns}
        x = np.column_stack(np.broadcast_arrays(*named.values()))
    elif isinstance(known, dict) and hasattr(x, "items"):
        x = dict(x.items())
    if columns is None or not hasattr(known, "keys"):
        return read_predictors([x] if np.isscalar(x) else x)
    rows = numbers("x", x)
    if rows.shape[1:] != (len(columns),):
        raise InputError(f"x must have the columns {show(columns)}, got shape {rows.shape}")
    if isinstance(known, dict):
        return dict(zip(columns, rows.T.copy(), strict=True))
    return type(known)(rows, columns=columns)


def copy_of(x: Any) -> Any:
    """Return predictors that a model may write to."""
    return x.copy() if type(x) is np.ndarray else copy.deepcopy(x)


def as_curves(answer: Any, shape: tuple[int, ...], is_complex: bool, rows: int | None) -> Array:
    """Check what a model returned for y of some shape, for one candidate or for so many rows."""
    if is_complex:
        values = numbers("what the model returns", answer, may_be_complex=True)
    elif getattr(getattr(answer, "dtype", None), "kind", "") == "c":
        raise InputTypeError(
            "the model returned complex values, but y is real: return their real part or their "
            "magnitude, or give a complex y"
        )
    else:
        values = real_array(answer, "the model", None)
    wanted = shape if rows is None else (rows, *shape)
    if values.shape == wanted:
        return values
    is_lone = values.shape == (1,) and math.prod(shape) > 1
    if rows is None:
        spread = spread_over(values, shape)
    else:
        is_plain = values.shape in ((), shape, (rows, *[1] * len(shape)))
        spread = np.broadcast_to(values, wanted) if is_plain else None
    if spread is None:
        is_short = values.ndim == len(wanted) and values.shape[-1] < shape[-1]
        hint = (
            "; transpose it, or y"
            if values.shape == wanted[::-1]
            else f"; {_IF_CUT_SHORT}" * is_short
        )
        raise InputError(
            f"the model must return one value per x, shape {wanted}, got {values.shape}{hint}"
        )
    if is_lone:
        warn(
            f"the model returned an array of one value, which is taken for all {math.prod(shape)} "
            f"points. For a constant, return a number; {_IF_CUT_SHORT}"
        )
    return spread
