"""Results of fits as the plain values that a file holds."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.fitting.data_sets import DataSets
from swarmops.fitting.losses import Loss
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.model import Model
from swarmops.fitting.parameters import Box, Parameters
from swarmops.fitting.results.findings import Findings
from swarmops.model.space.naming import Naming
from swarmops.problems.fit_input import numbers
from swarmops.support.arithmetic import Array
from swarmops.support.extras import require


def result_record(
    found: Findings, naming: Naming, seed: int, absolute_sigma: bool
) -> dict[str, Any]:
    """Return what the files of one fit and of many have in common."""
    return {
        "findings": attrs.asdict(found, recurse=False),
        "naming": attrs.asdict(naming.labelled(), recurse=False),
        "seed": seed,
        "absolute_sigma": absolute_sigma,
    }


def read_result(record: dict[str, Any]) -> tuple[Findings, Naming, int, bool]:
    """Undo ``result_record``."""
    found, naming = Findings(**record["findings"]), Naming(**record["naming"])
    return found, naming, record["seed"], record["absolute_sigma"]


def source_record(misfit: Misfit) -> dict[str, Any]:
    """Return one data set with all that is known of its model, but for the functions."""
    model, data, loss = misfit.model, misfit.data, misfit.loss
    parameters = attrs.asdict(model.parameters, recurse=False)
    del parameters["naming"]
    naming = model.parameters.naming
    labels = [*naming.labelled().options.values()]
    has_code = callable(loss and loss.rho) or any(
        isinstance(label, str) and not isinstance(option, str)
        for pairs in map(zip, naming.options.values(), labels)
        for option, label in pairs
    )
    return {
        "x": numbers("x", data.x) if hasattr(data.x, "iloc") else data.x,
        "is_frame": hasattr(data.x, "iloc"),
        "columns": model.columns and list(map(storable, model.columns)),
        "y": data.y.view(float),
        "sigma": data.sigma,
        "covariance": data.covariance,
        "parameters": parameters,
        "box": list(misfit.box),
        "model": {
            name: getattr(model, name) for name in ("shape", "is_complex", "linear", "noise")
        },
        "loss": [loss.rho, loss.scale] if loss and isinstance(loss.rho, str) else None,
        "has_code": has_code,
    }


def read_source(
    record: dict[str, Any], naming: Naming, function: Callable[..., Any] | None
) -> Misfit:
    """Undo ``source_record``, given the model's function or none."""
    x, columns, parameters = record["x"], record["columns"], record["parameters"]
    if function is not None and record["is_frame"]:
        x = require("pandas", "a fit of a DataFrame").DataFrame(x, columns=columns)
    model = Model(
        function or absent, Parameters(naming, **parameters), columns=columns, **record["model"]
    )
    y: Array = np.ascontiguousarray(record["y"]).view(complex if model.is_complex else float)
    data = DataSets(x, y, record["sigma"], record["covariance"])
    return Misfit(model, data, Box(*record["box"]), record["loss"] and Loss(*record["loss"]))


def absent(*arguments: Any) -> None:
    """Stands for the model of a result that was loaded without one."""


def storable(label: Any) -> Any:
    """Return a label as it is, or as text if a file cannot hold it, as with a date."""
    if isinstance(label, tuple):
        return tuple(map(storable, label))
    return label if type(label) in (str, int, float, bool, type(None)) else str(label)
