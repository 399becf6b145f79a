"""fit_many beside a loop of SciPy's least_squares, and optimistix under jax.vmap. About 15 minutes.

    python benchmarks/many_fits.py [PART ...]

The parts are kinds, loop, odd, measured and scale; by default all. Run it alone on the machine.
A row is solved if its sum of squares is within 1% of what SciPy reaches from the true values.
Both peers start in the middle of the true range. fit_many gets only the bounds, and its time
includes the error bars. optimistix has no bounds, and its time leaves out the compilation.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy starts

import contextlib
import resource
import sys
import tempfile
import time
import types
from pathlib import Path

import numpy as np
from fit_kinds import FURTHER, UNSEEN, USUAL, measured as measured_kinds

from swarmops import Table, fit_many

ROWS = 2000
TURNS = 3  # of each program, with another seed for ours and other rows for SciPy's
LOOPED = 300  # rows for SciPy's loop, in all turns together


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


@contextlib.contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def solved(kind, y, values, least):
    return np.mean(kind.squares(y, values) <= 1.01 * least)


def compiled(kind, y):
    """Return a function that fits all rows with optimistix, compiled ahead."""
    import jax
    import optimistix

    jax.config.update("jax_enable_x64", True)
    model = types.FunctionType(kind.model.__code__, {"np": jax.numpy})
    solver = optimistix.LevenbergMarquardt(rtol=1e-6, atol=1e-6)

    def one(row):
        return optimistix.least_squares(
            lambda p, row: model(kind.x, *p) - row,
            solver,
            kind.guess,
            row,
            max_steps=50,
            throw=False,
        ).value

    whole = jax.jit(jax.vmap(one)).lower(y).compile()
    return lambda: np.asarray(whole(y))


def against_loop(kind, model, rows, with_jax):
    """Return the loop's share solved; then ours, and optimistix's, each with its speed."""
    y, truth = kind.simulated(rows, seed=1)
    least = kind.squares(y, kind.loop(y, truth))
    peer, looped, turns = compiled(kind, y) if with_jax else None, [], []
    for seed, part in enumerate(np.array_split(y[:LOOPED], TURNS)):
        values, seconds = timed(kind.loop, part, kind.guess)
        fits, ours = timed(fit_many, model, kind.x, y, kind.bounds, seed=seed)
        turns.append([seconds, ours, solved(kind, y, fits.x, least)])
        if peer:
            found, theirs = timed(peer)
            turns[-1] += [theirs, solved(kind, y, found, least)]
        looped.append(values)
    means = np.mean(turns, axis=0)
    means[1::2] = TURNS * means[0] * rows / LOOPED / means[1::2]
    return [solved(kind, y[:LOOPED], np.concatenate(looped), least[:LOOPED]), *means[1:]]


def report(groups, measure, headers):
    rows = []
    for title, group in groups.items():
        figures = np.array([measure(kind) for kind in group])
        for kind, (loop, *others) in zip(group, figures, strict=True):
            cells = [f"{each:.1%}" if i % 2 else f"{each:.1f}" for i, each in enumerate(others)]
            rows.append([kind.name, f"{loop:.1%}", *cells])
        means = np.exp(np.log(figures[:, 1::2]).mean(axis=0))
        rows.append(
            [f"geometric mean, {title}", None, *(c for m in means for c in (f"{m:.1f}", None))]
        )
    print(Table(["kind", "SciPy solves", *headers], rows).to_markdown(), flush=True)


def kinds():
    groups = {"usual": USUAL, "further": FURTHER, "unseen": UNSEEN}
    headers = ["fit_many's speed", "solves", "optimistix's speed", "solves"]
    with one_core():
        report(groups, lambda kind: against_loop(kind, kind.model, ROWS, True), headers)


def loop():
    """The same models, when they take no columns."""

    def measure(kind):
        return against_loop(kind, lambda x, *p: kind.model(x, *map(float, p)), LOOPED, False)

    report({"usual": USUAL, "unseen": UNSEEN}, measure, ["speed without columns", "solves"])


def odd():
    """Stacks with 20 rows from anywhere in the bounds, or with 0.01 to 3 times the usual noise."""
    rows = []
    for kind in USUAL + UNSEEN:
        (y, truth), rng = kind.simulated(1000, seed=2), np.random.default_rng(2)
        low, high = np.transpose(kind.bounds)
        wild = kind._replace(low=low + (high - low) / 20, high=high - (high - low) / 20)
        mixed, places = y.copy(), rng.permutation(len(y))[:20]
        mixed[places], unlike = wild.simulated(len(places), seed=3)
        found = fit_many(kind.model, kind.x, mixed, kind.bounds, seed=1).x[places]
        least = kind.squares(mixed[places], kind.loop(mixed[places], unlike))
        cells = [solved(kind, mixed[places], found, least)]
        clean = kind.model(kind.x, *truth.T[..., None])
        y = clean + (y - clean) * np.exp(rng.uniform(np.log(0.01), np.log(3), (len(y), 1)))
        found = fit_many(kind.model, kind.x, y, kind.bounds, seed=1).x
        cells.append(solved(kind, y, found, kind.squares(y, kind.loop(y, truth))))
        rows.append([kind.name, *(f"{each:.1%}" for each in cells)])
    print(Table(["kind", "unlike rows solved", "solved under mixed noise"], rows).to_markdown())


def measured():
    """Here a row is solved within 1% of the best that any of the three has found."""
    rows = []
    for name, kind, y, starts in measured_kinds():
        theirs, seconds = timed(kind.loop, y, starts)
        runs = [
            timed(fit_many, kind.model, kind.x, y, kind.bounds, x0=x0, seed=1)
            for x0 in (starts, None)
        ]
        least = np.fmin.reduce([kind.squares(y, x) for x in (theirs, *(f.x for f, _ in runs))])
        cells = [
            f"{solved(kind, y, fits.x, least):.1%} at {seconds / own:.1f}" for fits, own in runs
        ]
        rows.append([name, len(y), f"{solved(kind, y, theirs, least):.1%}", *cells])
    headers = ["data", "rows", "SciPy from a good start", "fit_many from it", "without a start"]
    print(Table(headers, rows).to_markdown())


def scale():
    """A memory-mapped stack of float32. The peak memory is the process's, so run this alone."""
    kind = USUAL[1]._replace(x=np.linspace(0, 12, 50))
    with tempfile.TemporaryDirectory() as folder:
        stack = np.lib.format.open_memmap(Path(folder, "stack.npy"), "w+", np.float32, (10**6, 50))
        for number, part in enumerate(np.split(stack, 100)):
            part[:] = kind.simulated(len(part), seed=number)[0]
        call = kind.model, kind.x
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        tenths = [timed(fit_many, *call, stack[: 10**5], kind.bounds, seed=s)[1] for s in (1, 2)]
        fits, whole = timed(fit_many, *call, stack, kind.bounds, seed=1)
        growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024 - before
        shared, two = timed(fit_many, *call, stack, kind.bounds, seed=1, workers=2)
        tenths.append(timed(fit_many, *call, stack[: 10**5], kind.bounds, seed=3)[1])
    results = (fits.x.nbytes + fits.covariance.nbytes + 3 * fits.fitness.nbytes) / 2**20
    print(f"100,000 rows take {np.mean(tenths):.2f} s, and a million {whole:.1f} s.")
    print(
        f"The peak memory grows by {growth:.0f} MB, of which {results:.0f} MB are public results."
    )
    print(f"Two workers are {whole / two:.2f} times as fast; the same bits: {shared == fits}.")


PARTS = {part.__name__: part for part in (scale, kinds, loop, odd, measured)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
