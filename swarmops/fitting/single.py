"""``fit``: a global fit of a model to one data set."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmops.engine.deadline import Deadline
from swarmops.execution.progress import Progress
from swarmops.execution.scheduler import Scheduler
from swarmops.fitting.data_sets import DataSets
from swarmops.fitting.misfit import Misfit
from swarmops.fitting.model import Model
from swarmops.fitting.options import Options
from swarmops.fitting.parameters import Parameters, domain_of
from swarmops.fitting.results.one import Fit
from swarmops.fitting.search.starts import Experience
from swarmops.fitting.solve import Task
from swarmops.model.results import Interrupted
from swarmops.model.space.points import read_points
from swarmops.problems.fit_input import read_observations
from swarmops.support import checks
from swarmops.support.interrupts import origin


def fit(
    model: Callable[..., Any],
    x: Any,
    y: Any,
    bounds: Any = None,
    *,
    sigma: Any = None,
    absolute_sigma: bool = False,
    loss: str | Callable[[Any], Any] = "linear",
    f_scale: float = 1.0,
    x0: Any = None,
    jacobian: Callable[..., Any] | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    seed: Any = None,
    workers: Any = None,
    progress: bool = False,
) -> Fit:
    """Find the parameters with which a model fits some data best, and their uncertainties.

    The search is global within the bounds, so it needs no starting guess.

    >>> def decay(t, size, tau):
    ...     return size * np.exp(-t / tau)
    >>> f = fit(decay, [0, 1, 2, 3, 4], [5.1, 3.0, 1.8, 1.1, 0.7], [(0, 10), (0.01, 100)], seed=1)
    >>> f"tau = {f.values['tau']:.2f} ± {f.errors['tau']:.2f}"
    'tau = 1.94 ± 0.03'

    Args:
        model: Gets x and one number per parameter, and returns a value for each point of y, as for
            SciPy's ``curve_fit``. If plain NumPy, it is also called with columns of many values.
        x: What the model gets: a value for each point, several such rows, or a dict of them.
        y: The data, real or complex, in any shape. Points that are masked or NaN are left out.
        bounds: As in ``minimize``: a range for each parameter, in a list or by name, or one for
            all. An open end needs ``x0``.
        sigma: The standard deviation of all points or of each, or their covariance matrix.
        absolute_sigma: Whether ``sigma`` is the true noise. By default only its proportions count,
            and the residuals tell its size.
        loss: ``"soft_l1"``, ``"huber"``, ``"cauchy"`` or ``"arctan"`` lets outliers count for less.
            A function returns a loss and its two derivatives, as for SciPy's ``least_squares``.
        f_scale: The residual, in units of ``sigma``, beyond which such a loss sees an outlier.
        x0: A guess or several, to descend from first.
        jacobian: Takes the model's arguments, and returns its slopes, ``(points, parameters)``.
            The columns are in the order of ``bounds``.
        max_evaluations: The most curves to compute. The search mostly settles long before its
            default, which is 10,000 for each parameter and 10,000 more.
        max_seconds: Stop after this much time.
        seed: Fixes every bit of the result. Without one, a seed is drawn and recorded.
        workers: As in ``Optimizer.optimize``. They share a model that takes no columns.
        progress: Show progress on standard error.

    Returns:
        A ``Fit``. Read its ``remarks`` before you trust its errors.

    Raises:
        InputError: An argument is refused, or the model returns something of the wrong form.
        Interrupted: On Ctrl-C, with the ``Fit`` so far.
        Exception: Whatever the model raises.
    """
    domain, given = domain_of(model, bounds, x0), read_observations(x, y, sigma)
    starts = None if x0 is None else read_points(domain, "x0", x0).astype(float)
    parameters = Parameters.of(domain, starts)
    options = Options.of(
        len(parameters), absolute_sigma, loss, f_scale, max_evaluations, seed, progress
    )
    deadline = None if max_seconds is None else Deadline(checks.real("max_seconds", max_seconds, 0))
    bound = Model(model, parameters, given.y.shape, given.y.dtype.kind == "c")
    bound, predictors = bound.for_frame(given.x, given.frame)
    bound = bound.with_jacobian(jacobian)
    data, box = DataSets.of_one(given._replace(x=predictors)), parameters.box(1)
    with (
        Scheduler(workers, shared=[model]) as scheduler,
        Progress(options.budget, f"fit of {getattr(model, '__name__', 'a model')}") as bar,
    ):
        helpers = scheduler if scheduler.size > 1 else None
        misfit = Misfit(bound, data, box, options.loss, options.budget, deadline, helpers)
        if options.progress:
            misfit.on_call = lambda: bar.update(int(misfit.spent[0]))
        at = None if starts is None else parameters.coordinates(starts)[None]
        nothing = Experience(np.empty((0, len(parameters))))
        task = Task(misfit, [options.seed], nothing, at, options.absolute_sigma, is_lone=True)

        def result_of(found: Any) -> Fit:
            source = functools.partial(Misfit, misfit.model, data, box, options.loss)
            return Fit(found, parameters.naming, options.seed, options.absolute_sigma, source)

        try:
            return result_of(task()[0])
        except Interrupted as interrupt:
            raise Interrupted(result_of(interrupt.result)) from origin(interrupt)
