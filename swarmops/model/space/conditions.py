"""Reads the ``when`` of variables that exist only if others have certain values."""

from collections.abc import Mapping
from typing import Any

from swarmops.model.space.naming import Condition, Naming
from swarmops.model.space.variables import Choice, Integer, Variable, same_option
from swarmops.support import checks
from swarmops.support.checks import InputError, InputTypeError, show

_MOST_VALUES = 100_000


def read_conditions(variables: list[Variable], naming: Naming) -> dict[int, Condition]:
    """Return the condition of each variable that has one, by its index."""
    conditions = {}
    for index, variable in enumerate(variables):
        if variable.when is None:
            continue
        if not naming.keyed:
            raise InputError(f"variable {index} has when=, so declare the variables in a dict")
        source = f"when= of variable {naming.names[index]!r}"
        if not isinstance(variable.when, Mapping) or not variable.when:
            raise InputTypeError(
                f"{source} must be a dict like {{'kernel': 'rbf'}}, got {show(variable.when)}"
            )
        condition = []
        for name, wanted in variable.when.items():
            other = naming.names.index(checks.one_of(f"variable in {source},", name, naming.names))
            if other >= index:
                raise InputError(f"{source} names {name!r}, which must be declared before it")
            condition.append((other, _values(variables[other], other, wanted, naming, source)))
        conditions[index] = tuple(condition)
    return conditions


def _values(other: Variable, index: int, wanted: Any, naming: Naming, source: str) -> Any:
    """Return the numbers that stand for one value of another variable, or for several."""
    name, options = naming.names[index], naming.options.get(index, ())
    is_option = any(same_option(option, wanted) for option in options)
    is_several = isinstance(wanted, list | tuple | set | frozenset | range) and not is_option
    values = checks.listed(source, wanted, _MOST_VALUES) if is_several else [wanted]
    if not values:
        raise InputError(f"{source} lists no value of {name!r}; add one")
    if isinstance(other, Choice):
        return tuple(sorted(naming.index_of(index, each, source) for each in values))
    if not isinstance(other, Integer):
        raise InputError(f"{source} must name a Choice or an Integer, but {name!r} is a Real")
    ends: Any = other.low, other.high
    return tuple(sorted(checks.whole(f"{name!r} in {source}", each, *ends) for each in values))
