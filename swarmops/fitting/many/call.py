"""``fit_many``: global fits of one model to a whole stack of data sets."""

import os
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.execution.progress import Progress
from swarmops.execution.resume.checkpoint import Checkpoint
from swarmops.execution.resume.identity import Identity
from swarmops.execution.scheduler import Scheduler
from swarmops.fitting.many.own_bounds import read_own_bounds
from swarmops.fitting.many.stack import PerSet, read_stack
from swarmops.fitting.many.waves import Waves
from swarmops.fitting.model import Model
from swarmops.fitting.options import Options
from swarmops.fitting.parameters import Parameters
from swarmops.fitting.results.findings import Findings
from swarmops.fitting.results.many import Fits, Layout
from swarmops.fitting.search import probe
from swarmops.fitting.search.effort import Record
from swarmops.fitting.search.starts import Experience
from swarmops.model.results import Interrupted
from swarmops.problems.fit_input import as_model_wants
from swarmops.storage import files
from swarmops.storage.lock import WriterLock
from swarmops.support.arithmetic import Array
from swarmops.support.blas import one_thread
from swarmops.support.checks import MAX_EVALUATIONS, InputError, InputTypeError, show
from swarmops.support.interrupts import origin

_EXAMINED = 64  # data sets, among which the model is examined
_MOST_GIVEN = 2048  # data sets to learn from; a tenth of that for a model that takes no columns


def fit_many(
    model: Callable[..., Any],
    x: Any,
    y: Any,
    bounds: Any = None,
    *,
    axis: int | tuple[int, ...] = -1,
    sigma: Any = None,
    absolute_sigma: bool = False,
    loss: str | Callable[[Any], Any] = "linear",
    f_scale: float = 1.0,
    x0: Any = None,
    jacobian: Callable[..., Any] | None = None,
    learn_from: Fits | None = None,
    max_evaluations: int | None = None,
    seed: Any = None,
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Fits:
    """Fit one model to each of many data sets, as ``fit`` would, but many times faster.

    The data sets share the model's calls, and start from each other's answers. One that is empty,
    too short or invalid gets NaN values and a remark, and the others are fitted.

    >>> def decay(t, size, tau):
    ...     return size * np.exp(-t / tau)
    >>> t = np.arange(8.0)
    >>> image = decay(t, 5, np.array([[1.0, 2.0], [3.0, 4.0]])[..., None])
    >>> fit_many(decay, t, image, [(0, 10), (0.1, 100)], seed=1).values["tau"].round(6)
    array([[1., 2.],
           [3., 4.]])

    Args:
        model, absolute_sigma, loss, f_scale, jacobian: As in ``fit``.
        x: One for all data sets, or one for each, in the shape of y.
        y: An array of any shape and type of number, which may be masked or memory-mapped; a
            DataFrame; or a list of data sets of unequal lengths.
        bounds: As in ``fit``. An end may be an array, with a value for each data set.
        axis: That of the points in y, or several if a data set is itself an image.
        sigma: One number; one for each point, for each data set or for both; or a covariance.
        x0: One guess for all, or one for each: an array ``(..., parameters)`` or a dict of arrays.
        learn_from: An earlier result for the same parameters, whose answers serve as starts.
        max_evaluations: The most curves for each data set, besides those that all share.
        seed: Fixes every bit of the result, on any workers and after a resume.
        workers, checkpoint, progress: As in ``Optimizer.optimize``.

    Returns:
        The ``Fits``, with arrays in the shape of the stack.

    Raises:
        InputError: An argument or the checkpoint is refused.
        Interrupted: On Ctrl-C, with the ``Fits`` so far.
        OSError: The checkpoint cannot be written when the call begins.
        Exception: Whatever the model raises, if it does so wherever it is first tried.
    """

    def curve_shape(predictors: Any) -> tuple[int, ...]:
        parameters = read_own_bounds(model, bounds, x0, np.shape(y)[:1]).parameters
        with np.errstate(all="ignore"):
            return tuple(
                np.shape(Model(model, parameters, ()).at_point(predictors, parameters.high))
            )

    stack = read_stack(x, y, sigma, axis, curve_shape)
    own = read_own_bounds(model, bounds, x0, stack.shape)
    parameters, n = own.parameters, len(own.parameters)
    options = Options.of(n, absolute_sigma, loss, f_scale, max_evaluations, seed, progress)
    bound = Model(model, parameters, stack.points, stack.is_complex, forgives=True).with_jacobian(
        jacobian
    )
    stack = attrs.evolve(
        stack, x=as_model_wants(stack.x, stack.frame, lambda x: bound.at_point(x, parameters.high))
    )
    given = Experience(_solved(learn_from, parameters))
    waves = Waves(bound, stack, own, options, given, Findings.blank(len(stack), n))
    witnesses: list[Array] = []

    def identify() -> Identity:
        shared = [None if isinstance(each, PerSet) else each for each in (stack.x, stack.sigma)]
        return Identity(
            model=[model, jacobian],
            data=[stack.digest(), str(stack.shape + stack.points), *shared, stack.covariance],
            bounds=[
                repr(parameters.naming.labelled()),
                parameters.logs,
                parameters.lower,
                parameters.upper,
                own.ends,
            ],
            call={
                "x0": own.x0,
                "learn_from": given.solved,
                "absolute_sigma": absolute_sigma,
                "loss": options.loss,
                "max_evaluations": options.budget,
            },
        )

    def content() -> dict[str, Any]:
        done = {number: lesson and _plain(lesson) for number, lesson in waves.done.items()}
        return {
            "findings": attrs.asdict(waves.found, recurse=False),
            "done": done,
            "witnesses": witnesses,
            "takes_columns": waves.model.takes_columns,
        }

    with (
        WriterLock(checkpoint),
        Scheduler(workers, shared=[model]) as scheduler,
        Progress(len(stack), f"fits of {getattr(model, '__name__', 'a model')}") as bar,
    ):
        file = Checkpoint(checkpoint, "fit_many", identify, content, options.seed)
        stored = file.load(seed is not None)
        waves.options = options._replace(seed=file.seed)
        try:
            witnesses += _examine(waves)
            if stored is not None:
                _resume(waves, file, stored, witnesses)
            file.save()

            def on_change() -> None:
                file.update_if_due()
                if options.progress:
                    bar.update(waves.settled)

            with file:
                waves.run(scheduler, on_change)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(_result(waves)) from origin(interrupt)
    return _result(waves)


def _solved(earlier: Any, parameters: Parameters) -> Array:
    """Return the coordinates of an earlier call's answers, as far as they suit today's bounds."""
    if earlier is None:
        return np.empty((0, len(parameters)))
    if not isinstance(earlier, Fits):
        hint = "; for a file, pass Fits.load(path)" * isinstance(earlier, str | os.PathLike)
        raise InputTypeError(
            f"learn_from must be what fit_many returned, got {show(earlier)}{hint}"
        )
    names, theirs = parameters.naming.names, list(earlier.errors)
    if sorted(names) != sorted(theirs):
        raise InputError(
            f"learn_from has the parameters {', '.join(theirs)}, "
            f"and this model has {', '.join(names)}"
        )
    (rows,) = earlier.success.ravel().nonzero()
    rows = rows[:: 1 + (len(rows) - 1) // _MOST_GIVEN] if len(rows) else rows
    values = earlier.x.reshape(-1, len(names))[rows][:, list(map(theirs.index, names))]
    values[:, parameters.integers] = np.rint(values[:, parameters.integers])
    return parameters.coordinates(values.clip(parameters.lower, parameters.upper))


def _examine(waves: Waves) -> list[Array]:
    """Let the waves' model learn about itself, and return a few of its curves."""
    count = len(waves.stack)
    for tried in (_EXAMINED, 32 * _EXAMINED):  # nearly all of an image may be masked
        rows = np.unique(np.arange(tried) * count // tried)[:count]
        usable, misfit, _ = waves.misfit_of(rows) if count else (rows, None, None)
        if len(usable):
            break
    if misfit is None or not len(usable):
        return []
    misfit.budget, rng = MAX_EVALUATIONS, np.random.default_rng(waves.options.seed)
    starts = waves.bounds.starts(rows[usable], misfit.box)
    hints = np.full(misfit.box.low.shape, np.nan) if starts is None else starts[:, 0]
    with np.errstate(all="ignore"), one_thread:
        curves = probe.examine(misfit, rng, hints)
    if not len(curves) and len(misfit.failures) == min(len(usable), len(misfit.spent.nonzero()[0])):
        raise next(iter(misfit.failures.values()))
    waves.model = misfit.model
    if not misfit.model.takes_columns:
        waves.given = Experience(
            waves.given.solved[:: 1 + len(waves.given.solved) * 10 // _MOST_GIVEN]
        )
    return [np.nan_to_num(curves).view(float)]


def _resume(waves: Waves, file: Checkpoint, stored: dict[str, Any], witnesses: list[Array]) -> None:
    with files.reading(file.path):
        is_same = stored["takes_columns"] == waves.model.takes_columns and all(
            a.shape == b.shape
            and (not a.size or probe.are_same(a, b, max(1e-9, 100 * waves.model.noise)))
            for a, b in zip(stored["witnesses"], witnesses, strict=True)
        )
        if is_same:
            waves.found = Findings(**stored["findings"])
            waves.done = {number: each and _lesson(each) for number, each in stored["done"].items()}
    if not is_same:
        file.set_aside("it gives other curves", "The fits start over", subject="model")


def _plain(lesson: Experience) -> list[Array]:
    return [lesson.solved, lesson.record.tries, lesson.record.gains, lesson.score, lesson.effort]


def _lesson(arrays: list[Array]) -> Experience:
    return Experience(arrays[0], None, Record(*arrays[1:3]), *arrays[3:])


def _result(waves: Waves) -> Fits:
    stack, options = waves.stack, waves.options
    layout, source = Layout(stack.shape, stack.labels, stack.label_names), waves.alone
    return Fits(
        waves.found,
        waves.model.parameters.naming,
        options.seed,
        options.absolute_sigma,
        layout,
        source,
    )
