"""What a curve fit needs for pandas objects, without importing pandas."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from swarmops.model.space.variables import Integer, Real
from swarmops.support.arithmetic import Array
from swarmops.support.checks import InputError
from swarmops.support.notices import warn


def require_same_labels(y: Any, **others: Any) -> None:
    """Refuse pandas objects that have y's labels in another order, since they pair up by place."""
    if not hasattr(y, "iloc"):
        return
    for name, other in others.items():
        parts = [other.low, other.high] if isinstance(other, Real | Integer) else other
        parts = list(parts.values()) if isinstance(parts, Mapping) else parts
        for part in parts if isinstance(parts, list | tuple) else ():
            require_same_labels(y, **{name: part})
        for labels in other.axes if hasattr(other, "iloc") else ():
            alike = [own for own in y.axes if len(own) == len(labels) and set(own) == set(labels)]
            if alike and not any(map(labels.equals, alike)):
                raise InputError(
                    f"{name} and y have the same labels in another order. To pair them by label, "
                    "use .reindex() or .loc[]; to pair them by place, use .to_numpy()"
                )


def inner_point(low: Array, high: Array, whole: Sequence[int] | Array) -> Array:
    """Return values within some bounds, with no 0, 1 or pair of equal ones that might hide much."""
    low, high = (np.nan_to_num(each, posinf=1e3, neginf=-1e3) for each in (low, high))
    point: Array = low + (high - low) * (0.3 + 0.4 * (np.arange(1, len(low) + 1) * 0.618034 % 1))
    point[list(whole)] = np.rint(point[list(whole)])
    return point


def as_model_wants(
    x: Array, frame: Any, curve: Callable[[Any], Array], *, prefers_array: bool = False
) -> Any:
    """Return the quickest form of a DataFrame's values from which a model gives the same curve.

    Args:
        x: Those values as an array. The other forms are a dict of the columns, and a DataFrame.
        curve: Runs the model on one of the forms.
        prefers_array: Take the array whenever the model runs on it, with a warning if that matters.
    """

    def forms() -> list[Any]:
        named = dict(zip(frame.columns, x.T.copy(), strict=True))
        return [x.copy(), named, type(frame)(x.copy(), frame.index, frame.columns)]

    def attempt(form: Any) -> Array | None:
        try:
            with np.errstate(all="ignore"):
                return np.array(curve(form))
        except Exception:
            return None

    def is_right(answer: Array | None) -> bool:
        if answer is None or wanted is None:
            return answer is not None
        is_alike = np.isclose(answer, wanted, rtol=1e-10, atol=0, equal_nan=True)
        return bool(is_alike.all() and np.isfinite(wanted).any())

    of_array, of_dict, wanted = map(attempt, forms())
    if prefers_array and (of_array is not None or (of_dict is None and wanted is None)):
        if wanted is not None and np.isfinite(wanted).any() and not is_right(of_array):
            warn("the model gets x as an array, and gives other values than from the DataFrame")
        return x
    return forms()[0 if is_right(of_array) else 1 if is_right(of_dict) else 2]
