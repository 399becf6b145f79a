"""The checkpoint of ``fit_many``: the findings and the lessons of the blocks that are finished."""

from typing import Any

import attrs
import numpy as np

from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.fitting.many.stack import PerSet
from swarmops.fitting.many.waves import Waves, spread_rows
from swarmops.fitting.results.findings import Findings
from swarmops.fitting.search.starts import Experience
from swarmops.storage import files

_RECOMPUTED = 64  # stored fits, to see that the model is still the same


def checkpoint_of(waves: Waves, path: Any) -> Checkpoint:
    """Return the checkpoint of a call that has not begun."""
    model, stack, options, given = waves.model, waves.stack, waves.options, waves.given
    parameters = model.parameters

    def identify() -> Identity:
        shared = [None if isinstance(each, PerSet) else each for each in (stack.x, stack.sigma)]
        ranges = parameters.logs, parameters.lower, parameters.upper, waves.bounds.ends
        return Identity(
            model=[model.function, model.jacobian and model.jacobian.function],
            data=[stack.digest(), str(stack.shape + stack.points), *shared, stack.covariance],
            bounds=[repr(parameters.naming.labelled()), *ranges],
            call={
                "x0": waves.bounds.x0,
                "learn_from": [given.solved, *given.counts],
                "absolute_sigma": options.absolute_sigma,
                "loss": options.loss,
                "max_evaluations": options.budget,
            },
        )

    def content() -> dict[str, Any]:
        return {
            "findings": attrs.asdict(waves.found, recurse=False),
            "done": {key: each and [each.solved, each.counts] for key, each in waves.done.items()},
            "takes_columns": waves.model.takes_columns,
        }

    return Checkpoint(path, "fit_many", identify, content, options.seed)


def resume(waves: Waves, file: Checkpoint, stored: dict[str, Any]) -> None:
    """Take up a file's work, unless the model now depends on something that has changed."""
    with files.reading(file.path):
        found, took_columns = Findings(**stored["findings"]), stored["takes_columns"]
        done = {key: each and Experience.of(*each) for key, each in stored["done"].items()}
    (rows,) = (found.fitness < np.inf).nonzero()
    rows = rows[spread_rows(len(rows), _RECOMPUTED)]
    is_same = took_columns == waves.model.takes_columns
    if is_same and len(rows):
        misfit = waves.misfit_of(rows)[1]
        misfit.model = attrs.evolve(misfit.model, takes_columns=False)
        is_same = misfit.reproduces(found.x[rows], found.fitness[rows])
    if is_same:
        waves.found, waves.done = found, done
    else:
        file.set_aside("it gives other curves", "The fits start over", subject="model")
