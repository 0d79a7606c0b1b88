"""Time the methods of ``solve`` side by side, and store the times. Use an idle machine.

python tests/benchmarks/run.py [steps] [seconds]
"""

import sys
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import rivals
from suite import Task
from threadpoolctl import threadpool_limits

import nsaga
from nsaga._support import console
from nsaga.experiments import protocol, results

sys.path.insert(0, str(Path(__file__).parents[2] / "book" / "studies"))
import store  # noqa: E402
from winners import rerun  # noqa: E402


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def medians(timers, repeats=5):
    """Warm each timer up, then take them in turn, so that a slow spell falls on all alike."""
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats + 1)]
    return {name: float(np.median([each[name] for each in rounds[1:]])) for name in timers}


def steps():
    """Nanoseconds a step on covtype. A rival's epoch is a longer fit less a shorter one."""
    data = nsaga.load("covtype")
    problem, graph = (
        nsaga.Problem(data.X, data.y, data.loss, 1e-3),
        nsaga.neighbors(data.X, 20, data.y),
    )
    methods = {
        "SGD": nsaga.SGD(),
        "SAGA": nsaga.SAGA(),
        "BlockSAGA": nsaga.BlockSAGA(nsaga.blocks(data.X, 20, data.y)),
        "q-SAGA": nsaga.QSAGA(20),
        "εN-SAGA": nsaga.EpsNSAGA(graph, protocol.epsilons(problem, graph)[2]),
    }

    def ours(method):
        epochs = 0.25 if isinstance(method, nsaga.QSAGA | nsaga.EpsNSAGA) else 3
        run = nsaga.solve(problem, method, "paper", epochs, start=problem.minimizer, checkpoints=1)
        return run.seconds[-1] / epochs

    def theirs(name):
        task = Task("paper", data.name, "", data.X, data.y, data.loss, problem.mu, False, False)
        fit = partial(rivals.fit, name, task)
        return (seconds(partial(fit, iterations=4)) - seconds(partial(fit, iterations=2))) / 2

    timers = {name: partial(ours, method) for name, method in methods.items()}
    with threadpool_limits(1):
        times = medians(timers | {"scikit-learn saga": partial(theirs, "saga")}, repeats=3)
    return [{"method": name, "ns": t / problem.n * 1e9} for name, t in times.items()], [data]


def _winners(panel, problem, graph, blocks):
    """Each tuned method's seconds to each level: its steps in the stored runs, timed afresh."""

    def time_to(name, epochs, seed):
        return rerun(problem, panel, name, epochs, seed, 1, graph, blocks).seconds[-1]

    for level in results.LEVELS[:3]:
        timers = {}
        for family in "saga", "svrg", "en-saga", "block-saga":
            name = panel.best(family, level)
            needed = panel.reach(name, level)
            seed = int(np.argsort(needed)[len(needed) // 2])  # the median run
            if needed[seed] < np.inf:
                timers[family] = partial(time_to, name, needed[seed], seed)
        for family, time in medians(timers, repeats=1 if problem.n > 200_000 else 5).items():
            yield {"mu": panel.mu, "method": family, "level": level, "seconds": time}


def to_levels():
    """The tuned reading against the clock, and the set-up that its methods need."""
    tuned, rows = results.read(store.RESULTS / "tuned"), []
    sets = [nsaga.load(name) for name in tuned.provenance["data"]]
    nsaga.neighbors(sets[0].X[:500], 20)  # compile
    for data in sets:
        clock = [perf_counter()]
        graph = nsaga.neighbors(data.X, 20, data.y, cache=False)
        clock.append(perf_counter())
        blocks = nsaga.blocks(data.X, 20, data.y)
        spent = zip(("graph", "blocks"), np.diff([*clock, perf_counter()]), strict=True)
        found = [{"method": name, "seconds": time} for name, time in spent]
        with threadpool_limits(1):
            for panel in (panel for panel in tuned.panels if panel.data == data.name):
                problem = nsaga.Problem(data.X, data.y, data.loss, panel.mu)
                found = [*_winners(panel, problem, graph, blocks), *found]
        rows += [{"data": data.name} | row for row in found]
    return rows, sets


if __name__ == "__main__":
    parts = {"steps": steps, "seconds": to_levels}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        rows, sets = parts[part]()
        table = pd.DataFrame(rows)
        console.say(table)
        store.write(part, table, f"python tests/benchmarks/run.py {part}", {"q": 20}, sets)
