"""The CPU time of this code, as a ratio to that of an earlier commit. It needs a git clone.

    OMP_NUM_THREADS=1 python benchmarks/against_release.py [minimize recipe] [--commit 221def8]

Each version runs in a process of its own. They take turns at short tasks, so that a machine whose
speed drifts affects both alike. The recipe takes up to ten minutes of one core, and a third of
that with --candidates 20.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

import swarmops
from swarmops import DE, LUS, MetaFitness, minimize, problems

ROOT = Path(__file__).parent.parent
TASKS = ["minimize", "recipe"]


def sphere(x):
    return x @ x


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def rugged(x):
    z = x - 0.7 * x[::-1] + 0.1 * x.sum() - 1
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum()


def default(function, n, seed):
    minimize(globals()[function], [(-5, 5)] * n, max_evaluations=1000 * n, seed=seed)


def recipe(n, candidates, seed):
    """Tune DE as SwarmOps does, and return the answer, which must be the same in both versions."""

    def give_way(result):
        if result.run == 0:  # once a step
            print(json.dumps(None), flush=True)
            sys.stdin.readline()

    names = ["Ackley", "Griewank", "Rastrigin", "Rosenbrock", "Sphere"]
    suite = [getattr(problems, name)(n, max_evaluations=200 * n) for name in names]
    meta = MetaFitness(DE(), suite, runs=50, seed=seed)
    results = LUS(meta).repeat(6, max_evaluations=candidates, seed=seed, callback=give_way)
    return [[result.fitness, *result.x] for result in results]


def rows_of(name, candidates):
    """Return the title, the task, its arguments and the number of seeds of each row."""
    if name == "recipe":
        return [(f"the classic recipe, 6 × {candidates} candidates", recipe, [20, candidates], 1)]
    return [
        (f"minimize, {function} in {n}-D", default, [function, n], 40 // n)
        for n in (2, 10)
        for function in ("sphere", "rosenbrock", "rugged")
    ]


def serve():
    """Do each task that comes on the standard input, and print its time and its answer.

    A long task prints null whenever it gives way, and goes on when it has read another line.
    """
    default("rugged", 1, 0)
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        started = time.process_time()
        answer = globals()[name](*arguments)
        print(json.dumps([time.process_time() - started, answer]), flush=True)


def server(folder):
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)


def ask(server, message):
    print(json.dumps(message), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def compare(servers, task, arguments, seeds):
    seconds = np.zeros(2)
    for seed in range(1, seeds + 1):
        replies = [ask(each, [task.__name__, *arguments, seed]) for each in servers]
        while None in replies:
            replies = [
                reply or ask(each, "go on") for reply, each in zip(replies, servers, strict=True)
            ]
        if replies[0][1] != replies[1][1]:
            raise SystemExit(f"the answers differ: {replies}")
        seconds += [reply[0] for reply in replies]
    return [f"{value:.2f}" for value in (*seconds, seconds[1] / seconds[0])]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tasks", nargs="*", default=TASKS)
    parser.add_argument("--commit", default="221def8")
    parser.add_argument("--candidates", type=int, default=60, help="of each restart in the recipe")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    if unknown := set(arguments.tasks) - set(TASKS):
        parser.error(f"unknown task {unknown.pop()!r}; choose from {', '.join(TASKS)}")
    archive = subprocess.check_output(["git", "archive", arguments.commit, "swarmops"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with server(folder) as before, server(ROOT) as now:
            rows = [
                [title, *compare([before, now], *task)]
                for name in arguments.tasks
                for title, *task in rows_of(name, arguments.candidates)
            ]
    headers = ["task", f"{arguments.commit}, s", "now, s", "ratio"]
    print(swarmops.Table(headers, rows).to_markdown())  # which the first release did not export


if __name__ == "__main__":
    main()
