"""One run of each method in `win_share.py`. A method that ends early is started again."""

import contextlib
import io
import logging
import math
import warnings

import numpy as np
import scipy.optimize

import swarmops

TOLERANCE = 1e-8  # of a constraint, for peers that end just outside it
BAND = 1e-4  # of an equality
MARGIN = 1e-4  # by which COBYLA and COBYQA aim inside a constraint, since they end just outside


class Over(BaseException):
    """The budget is spent."""


class Judge:
    """Evaluates rows within the budget, and keeps the best feasible value.

    Attributes:
        answer: For a noisy case, the point that the method recommends.
        result: That of one of our own methods.
        bests: The best value so far, by the evaluations that had been made.
    """

    def __init__(self, case, budget, seed):
        self.case, self.budget, self.rng = case, budget, np.random.default_rng([seed, 5])
        self.lower, self.upper, self.n = case.lower, case.upper, len(case.lower)
        self.calls, self.best, self.answer = 0, math.inf, None
        self.bests, self._outcomes = {0: math.inf}, {}

    def repaired(self, rows):
        rows = np.fmin(np.fmax(rows, self.lower), self.upper)
        if count := self.case.integers:
            rows[:, :count] = rows[:, :count].round()
        return rows

    def many(self, rows):
        """Return the values. Those beyond the budget do not count, since C++ cannot be unwound."""
        rows, case = self.repaired(rows), self.case
        values = np.fmin(case.function(rows), 1e300)
        counted = values[: max(self.budget - self.calls, 0)]
        if len(counted) and counted.min() < self.best:
            limits, errors = self.limits(rows[: len(counted)])
            is_met = (limits <= TOLERANCE).all(axis=1) & (abs(errors) <= BAND).all(axis=1)
            self.best = counted[is_met].min(initial=self.best)
            self.bests[self.calls + len(counted)] = self.best
        self.calls += len(rows)
        return case.noise(values, self.rng.standard_normal(len(rows))) if case.noise else values

    def one(self, x):
        if self.calls >= self.budget:
            raise Over
        return float(self.many([x])[0])

    def limits(self, rows):
        """Return the values of the constraints, and those of the equalities."""
        functions = self.case.constraints, self.case.equalities
        return [each(rows) if each else np.empty((len(rows), 0)) for each in functions]

    def outcome(self, x):
        """Return the fitness, constraints and equalities of one call. Asking again is free."""
        x = self.repaired([x])
        if (key := x.tobytes()) not in self._outcomes:
            limits = (np.nan_to_num(each[0], nan=1e30).clip(-1e30, 1e30) for each in self.limits(x))
            self._outcomes[key] = min(self.one(x[0]), 1e30), *limits
        return self._outcomes[key]

    def best_within(self, budget):
        return float(min(best for calls, best in self.bests.items() if calls <= budget))

    def position(self, unit):
        low, high = self.widened()
        return low + (high - low) * np.ravel(unit)

    def in_unit_box(self, unit):
        return self.one(self.position(unit))

    def widened(self):
        """Return bounds in which rounding gives each value of an integer the same room."""
        margin = 0.4999 * (np.arange(self.n) < self.case.integers)
        return self.lower - margin, self.upper + margin

    def run(self, method, seed):
        """Return the final value: the true one of the answer if there is noise."""
        rng = np.random.default_rng(seed)
        with contextlib.suppress(Over), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with contextlib.redirect_stdout(io.StringIO()):
                for _ in range(self.budget):  # a start may meet only points that are known
                    if self.calls < self.budget:
                        method(self, rng, int(rng.integers(1, 2**31)))
        if self.case.noise:
            return float(self.case.function(self.repaired([self.answer]))[0])
        return float(self.best)


def ours(optimizer, **more):
    def method(judge, rng, seed):
        case = judge.case

        @swarmops.vectorized
        def simulate(rows):
            rows = np.transpose([*rows.values()]).astype(float) if case.choices else rows
            values = np.where((values := judge.many(rows)) < 1e300, values, np.nan)
            if not (case.constraints or case.equalities):
                return values
            limits, errors = judge.limits(rows)
            return swarmops.Outcome(values, constraints=limits, equalities=errors)

        bounds = list(zip(case.lower, case.upper, strict=True))
        bounds[: case.integers] = (swarmops.Integer(*ends) for ends in bounds[: case.integers])
        for index in range(case.choices):
            bounds[index] = swarmops.Choice(*range(round(case.upper[index]) + 1))
        if case.choices:
            bounds = {f"x{index}": each for index, each in enumerate(bounds)}
        options = {"x0": case.x0, "noisy": bool(case.noise), "max_evaluations": judge.budget}
        judge.result = swarmops.minimize(simulate, bounds, optimizer, seed=seed, **options | more)
        judge.answer = judge.result.x
        raise Over

    return method


def minion(name):
    def method(judge, rng, seed):
        import minionpy

        bounds = list(zip(*judge.widened(), strict=True))
        left = judge.budget - judge.calls
        if left < 40 * judge.n:  # LSRTDE crashes if it cannot pay for its first population
            raise Over
        minionpy.Minimizer(
            lambda rows: judge.many(rows).tolist(), bounds, algo=name, maxevals=left, seed=seed
        ).optimize()

    return method


def biteopt(judge, rng, seed):
    from fcmaes import bitecpp

    bounds, left = scipy.optimize.Bounds(*judge.widened()), judge.budget - judge.calls
    bitecpp.minimize(lambda x: float(judge.many([x])[0]), bounds, max_evaluations=left, rg=rng)


def tpe(judge, rng, seed):
    import optuna

    def objective(trial):
        return judge.in_unit_box([trial.suggest_float(f"x{i}", 0, 1) for i in range(judge.n)])

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective)


def lq_cma(judge, rng, seed):
    import cma

    options = {"bounds": [0, 1], "verbose": -9, "seed": seed}
    cma.fmin_lq_surr2(
        judge.in_unit_box, lambda: rng.uniform(0.1, 0.9, judge.n), 0.2, options, restarts=9
    )


def pycma(judge, rng, seed):
    """With noise, one run of a doubled population, whose mean is the answer. Otherwise IPOP."""
    import cma

    low, high = judge.widened()
    options = {"bounds": [low, high], "CMA_stds": high - low, "verbose": -9, "seed": seed}
    if not judge.case.noise:
        options["integer_variables"] = list(range(judge.case.integers))
        cma.fmin2(judge.one, lambda: rng.uniform(low, high), 0.2, options, restarts=9)
        return
    options["popsize_factor"] = 2
    search = cma.CMAEvolutionStrategy(judge.position(rng.uniform(0.1, 0.9, judge.n)), 0.2, options)
    while True:
        points = search.ask()
        search.tell(points, [judge.one(x) for x in points])
        judge.answer = search.result.xfavorite


def powell(name, **options):
    """Return COBYLA or COBYQA in the unit box. It first starts at the problem's x0, if any."""

    def method(judge, rng, seed):
        case, start = judge.case, rng.uniform(0.1, 0.9, judge.n)
        if case.x0 is not None and not judge.calls:
            start = (case.x0 - case.lower) / (case.upper - case.lower)

        def part(index):
            return lambda unit: judge.outcome(judge.position(unit))[index]

        limits = [
            scipy.optimize.NonlinearConstraint(part(index), *ends)
            for index, ends in {1: (-np.inf, -MARGIN), 2: (0, 0)}.items()
            if (case.constraints, case.equalities)[index - 1]
        ]
        box = [(0, 1)] * judge.n
        scipy.optimize.minimize(
            part(0), start, method=name, bounds=box, constraints=limits, options=options
        )

    return method


def _inequalities(judge, x):
    """Return the fitness, and all limits as values that are ≤ 0 when met."""
    fitness, limits, errors = judge.outcome(x)
    return fitness, np.concatenate([limits, errors - BAND, -errors - BAND])


def gp_sampler(judge, rng, seed):
    """Optuna's Gaussian processes, with the constraints compressed by a logarithm."""
    import optuna

    case = judge.case

    def suggested(trial, index):
        name, low, high = f"x{index}", case.lower[index], case.upper[index]
        if index < case.choices:
            return trial.suggest_categorical(name, range(round(high) + 1))
        if index < case.integers:
            return trial.suggest_int(name, round(low), round(high))
        return trial.suggest_float(name, low, high)

    def objective(trial):
        fitness, limits = _inequalities(judge, [suggested(trial, i) for i in range(judge.n)])
        for index, limit in enumerate(np.sign(limits) * np.log1p(abs(limits))):
            trial.set_constraint(str(index), float(limit))
        return fitness

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    optuna.create_study(sampler=sampler).optimize(objective, judge.budget - judge.calls)


def nomad(judge, rng, seed):
    """With its defaults and the progressive barrier. It takes a choice for an integer."""
    import PyNomad

    case, start = judge.case, judge.repaired([judge.position(rng.uniform(0.1, 0.9, judge.n))])[0]

    def box(point):
        with contextlib.suppress(Over):  # C++ cannot be unwound
            fitness, limits = _inequalities(judge, [point.get_coord(i) for i in range(judge.n)])
            point.setBBO(" ".join(map(str, [fitness, *limits])).encode())
            return 1
        return 0

    count = len(_inequalities(judge, start)[1])
    kinds = " ".join("I" if index < case.integers else "R" for index in range(judge.n))
    settings = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * count}",
        f"BB_INPUT_TYPE ({kinds})",
        f"SEED {seed % 999}",
    ]
    settings += [f"MAX_BB_EVAL {judge.budget - judge.calls + 1}", "DISPLAY_DEGREE 0"]
    PyNomad.optimize(box, start.tolist(), case.lower.tolist(), case.upper.tolist(), settings)


def ngopt(judge, rng, seed):
    import nevergrad

    space = nevergrad.p.Array(shape=(judge.n,), lower=0, upper=1)
    space.random_state.seed(seed)
    optimizer = nevergrad.optimizers.NGOpt(space, budget=judge.budget)
    while True:
        candidate = optimizer.ask()
        optimizer.tell(candidate, judge.in_unit_box(candidate.value))


def bads(judge, rng, seed):
    from pybads import BADS

    logging.disable(logging.WARNING)
    box = [np.full(judge.n, corner) for corner in (0, 1, 0.1, 0.9)]
    options = {"display": "off", "random_seed": seed, "uncertainty_handling": False}
    options["max_fun_evals"] = max(judge.budget - judge.calls, 5 * judge.n)
    BADS(judge.in_unit_box, rng.uniform(0.1, 0.9, judge.n), *box, options=options).optimize()


def slsqp(judge, rng, seed):
    """Differences of the constraints are free, which favours it."""
    case = judge.case
    start = judge.position(rng.random(judge.n)) if judge.calls else case.x0
    scipy.optimize.minimize(
        judge.one,
        start,
        method="SLSQP",
        bounds=scipy.optimize.Bounds(case.lower, case.upper),
        constraints={"type": "ineq", "fun": lambda x: -case.constraints(x[None])[0]},
        options={"ftol": 1e-14, "maxiter": 500},
    )


PEERS = {
    "ARRDE": minion("ARRDE"),
    "LSRTDE": minion("LSRTDE"),
    "jSO": minion("jSO"),
    "BiteOpt": biteopt,
    "TPE": tpe,
    "lq-CMA-ES": lq_cma,
    "pycma": pycma,
    "COBYLA": powell("COBYLA", rhobeg=0.2, tol=1e-6),
    "COBYQA": powell("COBYQA", initial_tr_radius=0.2, final_tr_radius=1e-10),
    "GPSampler": gp_sampler,
    "NOMAD": nomad,
    "nevergrad": ngopt,
    "PyBADS": bads,
    "SLSQP": slsqp,
}
