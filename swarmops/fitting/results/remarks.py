"""Says in plain sentences what is wrong with a fit, or with some of many."""

from collections.abc import Iterator, Sequence

import numpy as np

from swarmops.fitting.results.findings import Findings, Mark, Sign, Status
from swarmops.model.space.naming import Naming
from swarmops.support.table import with_error

_ENDINGS = {
    Status.UNSETTLED: "the search did not settle, so there may be a better fit",
    Status.CUT_SHORT: "the search was stopped before it had settled, so there may be a better fit",
    Status.TOO_FEW: "there are too few points to determine the parameters",
    Status.NOWHERE_VALID: "the sum of squares was NaN or infinite wherever it was tried",
    Status.NOT_REACHED: "the call was stopped before it got here",
}
# For one name, and for several.
_MARKS = {
    Mark.AT_LOWER: (
        "{} is at its lower bound, where a standard error does not hold",
        "{} are at their lower bounds, where standard errors do not hold",
    ),
    Mark.AT_UPPER: (
        "{} is at its upper bound, where a standard error does not hold",
        "{} are at their upper bounds, where standard errors do not hold",
    ),
    Mark.IDLE: (
        "{} has no effect on the curve, so the data does not determine it",
        "{} have no effect on the curve, so the data does not determine them",
    ),
    Mark.TIED: ("the data does not determine {}", "the data determines {} only together"),
    Mark.LOOSE: (
        "the data does not determine {}: its error exceeds its range",
        "the data does not determine {}: their errors exceed their ranges",
    ),
    Mark.CORRELATED: ("", "{} are so closely correlated that they hold only together"),
}
_SIGNS = {
    Sign.PATTERN: "the residuals have a pattern, so the model may be wrong "
    "and the errors too small",
    Sign.MOSTLY_OUTLIERS: "the loss takes most points for outliers, so the errors are unknown; "
    "set f_scale to about twice the noise",
}
_NO_FREEDOM = "there are only as many points as parameters, too few to tell the noise"


def remarks_on_one(found: Findings, naming: Naming) -> tuple[str, ...]:
    """Return the sentences about findings of one row."""
    return tuple(_sentence(text, naming) for text in _on_one(found, naming))


def _on_one(found: Findings, naming: Naming) -> Iterator[str]:
    status, left_out = int(found.status[0]), int(found.left_out[0])
    if status != Status.SETTLED:
        yield found.faults[0] if status == Status.FAILED else _ENDINGS[status]
    if status < Status.TOO_FEW:
        if not found.freedom[0]:
            yield _NO_FREEDOM
        for mark, texts in _MARKS.items():
            if names := [naming.names[i] for i in np.flatnonzero(found.marks[0] & mark)]:
                yield texts[len(names) > 1].format(_listed(names))
        if not np.isnan(found.second[0, 0]):
            errors = np.sqrt(found.covariance[0].diagonal())
            point = zip(naming.point(found.second[0]).items(), errors, strict=True)
            values = ", ".join(
                f"{name} = {with_error(v, 100 * error, 4)}" for (name, v), error in point
            )
            yield f"a second solution fits as well: {values}"
        yield from (text for sign, text in _SIGNS.items() if found.signs[0] & sign)
    if left_out:
        yield f"{left_out:,} {'point was' if left_out == 1 else 'points were'} left out"


def remarks_on_many(found: Findings, naming: Naming) -> tuple[str, ...]:
    """Return a sentence for each kind of remark, with the number of fits that have it."""
    counts = {text: found.status == status for status, text in _ENDINGS.items()}
    if found.faults:
        example = found.faults[min(found.faults)]
        counts[f"there is a fault; in the first, {example}"] = found.status == Status.FAILED
    counts[_NO_FREEDOM] = (found.freedom == 0) & (found.status < Status.TOO_FEW)
    for mark, (text, _) in _MARKS.items():
        for name, marks in zip(naming.names, found.marks.T, strict=True) if text else ():
            counts[text.format(name)] = marks & mark > 0
    is_correlated = (found.marks & Mark.CORRELATED).any(axis=1)
    counts["some values are so closely correlated that they hold only together"] = is_correlated
    counts["a second solution fits as well"] = ~np.isnan(found.second[:, 0])
    counts |= {text: found.signs & sign > 0 for sign, text in _SIGNS.items()}
    counts["points were left out"] = (found.left_out > 0) & (found.status < Status.TOO_FEW)
    return tuple(
        f"In {count:,} of {len(found.status):,} fits, {text}."
        for text, marked in counts.items()
        if (count := np.count_nonzero(marked))
    )


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _sentence(text: str, naming: Naming) -> str:
    """Add a full stop and a capital letter, unless a name from the user's program comes first."""
    is_named = any(
        text.startswith((f"{name} is", f"{name} has", f"{name} and", f"{name},"))
        for name in (*naming.names, "x", "y", "sigma")
    )
    return f"{text if is_named else text[0].upper() + text[1:]}."
