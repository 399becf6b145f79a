"""``fit_many``: global fits of one model to a whole stack of data sets."""

import itertools
import os
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmops.execution.progress import Progress
from swarmops.execution.scheduler import Scheduler
from swarmops.fitting.many import resuming
from swarmops.fitting.many.own_bounds import read_own_bounds
from swarmops.fitting.many.stack import read_stack
from swarmops.fitting.many.waves import Waves, spread_rows
from swarmops.fitting.model import Model
from swarmops.fitting.options import Options
from swarmops.fitting.parameters import Parameters
from swarmops.fitting.results.findings import Findings
from swarmops.fitting.results.many import Fits, Layout
from swarmops.fitting.search import probe
from swarmops.fitting.search.starts import Experience
from swarmops.model.results import Interrupted
from swarmops.problems.fit_frames import require_same_labels
from swarmops.storage.lock import WriterLock
from swarmops.support.blas import one_thread
from swarmops.support.checks import MAX_EVALUATIONS, InputError, InputTypeError, show
from swarmops.support.interrupts import origin

_EXAMINED = 64  # data sets, among which the model is examined
_SCANNED = 2**19  # numbers at a time, in search of such data sets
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
        learn_from: An earlier result for the same parameters, whose answers serve as starts,
            and which tells how often a further start has paid.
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
            curve = Model(model, parameters, ()).at_point(predictors, parameters.high)
        return tuple(np.shape(curve))

    require_same_labels(y, x=x, sigma=sigma, bounds=bounds, x0=x0)
    stack = read_stack(x, y, sigma, axis, curve_shape)
    own = read_own_bounds(model, bounds, x0, stack.shape)
    parameters, n = own.parameters, len(own.parameters)
    options = Options.of(n, absolute_sigma, loss, f_scale, max_evaluations, seed, progress)
    bound = Model(model, parameters, stack.points, stack.is_complex, forgives=True)
    bound, predictors = bound.for_frame(stack.x, stack.frame)
    stack, given = attrs.evolve(stack, x=predictors), _experience(learn_from, parameters)
    found = Findings.blank(len(stack), n)
    waves = Waves(bound.with_jacobian(jacobian), stack, own, options, given, found)

    with (
        WriterLock(checkpoint),
        Scheduler(workers, shared=[model]) as scheduler,
        Progress(len(stack), f"fits of {getattr(model, '__name__', 'a model')}") as bar,
    ):
        file = resuming.checkpoint_of(waves, checkpoint)
        stored = file.load(seed is not None)
        waves.options = options._replace(seed=file.seed)
        try:
            _examine(waves)
            if stored is not None:
                resuming.resume(waves, file, stored)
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


def _experience(earlier: Any, parameters: Parameters) -> Experience:
    """Return what an earlier call has learnt, with its answers moved into today's bounds."""
    if earlier is None:
        return Experience(np.empty((0, len(parameters))))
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
    rows = rows[spread_rows(len(rows), _MOST_GIVEN)]
    values = earlier.x.reshape(-1, len(names))[rows][:, list(map(theirs.index, names))]
    values[:, parameters.integers] = np.rint(values[:, parameters.integers])
    solved = parameters.coordinates(values.clip(parameters.lower, parameters.upper))
    return Experience.of(solved, earlier.__swarmops_lesson__())


def _examine(waves: Waves) -> None:
    """Let the waves' model learn about itself. If it raises wherever it is tried, so does this."""
    count, step = len(waves.stack), max(_EXAMINED, _SCANNED // waves.model.size)
    everywhere = (np.arange(first, min(first + step, count)) for first in range(0, count, step))
    for rows in itertools.chain([spread_rows(count, _EXAMINED)] if count else [], everywhere):
        usable, misfit, _ = waves.misfit_of(rows)
        if len(usable):  # nearly all of an image may be masked
            break
    else:
        return
    starts = waves.bounds.starts(rows[usable], misfit.box)
    hints = np.full(misfit.box.low.shape, np.nan) if starts is None else starts[:, 0]
    misfit.budget = MAX_EVALUATIONS
    with np.errstate(all="ignore"), one_thread:
        curves = probe.examine(misfit, np.random.default_rng(waves.options.seed), hints)
        if not len(curves) and len(misfit.failures) == np.count_nonzero(misfit.spent):
            misfit.model = attrs.evolve(misfit.model, forgives=False)
            probe.examine(misfit, np.random.default_rng(waves.options.seed), hints)
    waves.model = attrs.evolve(misfit.model, forgives=True)
    if not misfit.model.takes_columns:
        fewer = spread_rows(len(waves.given.solved), _MOST_GIVEN // 10)
        waves.given = attrs.evolve(waves.given, solved=waves.given.solved[fewer])


def _result(waves: Waves) -> Fits:
    stack, options, naming = waves.stack, waves.options, waves.model.parameters.naming
    layout, lesson = Layout(stack.shape, stack.labels, stack.label_names), waves.learnt().counts
    return Fits(
        waves.found, naming, options.seed, options.absolute_sigma, layout, lesson, waves.alone
    )
