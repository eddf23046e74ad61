"""What the engine adds to a trivial `simulate`, how that grows, and how joblib compares."""

import numpy as np

import dmc
from tests.benchmarks.commands import dmc_cost, program_seconds
from tests.benchmarks.measure import seconds, show

MILLION = 1_000_000
STUDY = """
import dmc

def simulate(rng, cell):
    return {{"x": rng.random()}}

study = dmc.Study(simulate, {{"cell": range({cells})}}, {replicates})
"""
# The same replicates in both programs, each from a cold interpreter to a printed summary.
SIMULATE = """
def simulate(rng):
    sum(range({steps}))
    return {{"x": rng.random()}}
"""
WITH_DMC = """
import dmc

results = dmc.run(dmc.Study(simulate, replicates={replicates}), "a.zarr", workers=2)
print(results.dmc.mean().dmc.table())
"""
WITH_JOBLIB = """
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

def replicate(number):
    return simulate(np.random.default_rng([0, number]))

rows = Parallel(n_jobs=2)(delayed(replicate)(number) for number in range({replicates}))
print(pd.DataFrame(rows).agg(["mean", "sem"]))
"""
IMPORTS = "import xarray, dask.array"
FIVE = """
import dmc

def generate(rng):
    return rng.normal(size=10)

def all_five(rng):
    x = generate(rng)
    return {"a": x[0], "b": x[1], "c": x[2], "d": x[3], "e": x[4]}
"""
APART = """
estimators = {label: (lambda x, at=at: x[at]) for at, label in enumerate("abcde")}
study = dmc.Study(generate, {}, 10**6, estimators=estimators)
"""


def trivial(cells, replicates):
    return dmc_cost("run", "study.py", study=STUDY.format(cells=cells, replicates=replicates))


def bare_loop():
    def simulate(rng):
        return {"x": rng.random()}

    values = np.empty(MILLION)
    for replicate in range(MILLION):
        values[replicate] = simulate(np.random.default_rng([0, replicate]))["x"]


def show_growth(work, against, large, small):
    show(
        work,
        against,
        f"{large.seconds / small.seconds:.1f}x the time ({large.seconds:.1f} s); driver "
        f"{large.driver_megabytes:.0f} MB against {small.driver_megabytes:.0f} MB",
        "11x at most, flat memory",
    )


def both_programs(replicates, seconds_each, rounds=1):
    """The seconds that dmc and joblib take on two workers: the best of some turns each."""
    step = seconds(lambda: sum(range(MILLION)), repeats=5) / MILLION
    numbers = {"steps": round(seconds_each / step), "replicates": replicates}
    programs = [(SIMULATE + program).format(**numbers) for program in (WITH_DMC, WITH_JOBLIB)]
    return np.min([list(map(program_seconds, programs)) for _ in range(rounds)], axis=0)


def small_study():
    # A shared machine's speed drifts, so the programs take turns, and each has its best time.
    rounds = [(*both_programs(2000, 0), program_seconds(IMPORTS)) for _ in range(8)]
    ours, joblib, imports = np.min(rounds, axis=0)
    work = "2,000 trivial replicates, from a cold interpreter to a printed table"
    measured = f"{ours / imports:.2f}x the time ({ours:.2f} s)"
    show(work, "importing xarray and dask.array", measured, "1.4x at most")
    show(work, "joblib and pandas", f"{ours / joblib:.2f}x the time", "")
    study = dmc.Study(lambda rng: {"x": rng.random()}, replicates=2000)
    dmc.run(study, workers=2)
    again = seconds(lambda: dmc.run(study, workers=2).dmc.mean().dmc.table(), repeats=5)
    measured = f"{again / ours:.2f}x the time ({again:.2f} s)"
    show("the same as a second run in one interpreter", "the first", measured, "")


def against_joblib():
    """Each run takes joblib about half a minute. Only dmc also stores its results."""
    for replicates, seconds_each, length, target in [
        (MILLION, 1e-5, "10 µs", "under 1x"),
        (60_000, 1e-3, "1 ms", "under 1x"),
        (600, 0.1, "100 ms", "1.1x at most"),
    ]:
        ours, joblib = both_programs(replicates, seconds_each, rounds=3)
        measured = f"{ours / joblib:.2f}x the time ({ours:.1f} s)"
        show(f"{replicates:,} replicates of {length}, two workers", "joblib", measured, target)


def five_estimators():
    together = dmc_cost("run", "study.py", study=FIVE + "study = dmc.Study(all_five, {}, 10**6)")
    apart = dmc_cost("run", "study.py", study=FIVE + APART)
    measured = f"{apart.seconds / together.seconds:.2f}x the time ({apart.seconds:.1f} s)"
    work = "a million replicates of five trivial estimators"
    show(work, "one simulate that returns the same five", measured, "2x at most")


def main():
    small_study()
    five_estimators()
    against_joblib()
    ours, loop = trivial(1, MILLION), seconds(bare_loop)
    show(
        "a million trivial replicates, two workers, start-up and store included",
        "a bare loop that makes a Generator for each",
        f"{loop / ours.seconds:.1f}x ({ours.seconds:.1f} s)",
        "1.4x",
    )
    show_growth("ten million replicates", "one million", trivial(1, 10 * MILLION), ours)
    show_growth("5,000 cells of 1,000", "500 cells", trivial(5000, 1000), trivial(500, 1000))


if __name__ == "__main__":
    main()
