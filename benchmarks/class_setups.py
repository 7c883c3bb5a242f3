"""Speed and reach of the non-preemptive class-setup algorithms: python benchmarks/class_setups.py [DATA]

Times are CPU seconds of a whole `solve`, validation included. With DATA, the folder that holds `pcmax/`,
it also compares with the proven optima there.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

from setupgym.baselines.class_setups import ALGORITHMS
from setupgym.errors import LimitError
from setupgym.model.instances import UetsInstance
from setupgym.model.setups import constant_setup, type_setup
from setupgym.registry import load_entry_point

LINEAR = ("greedy-split", "next-fit", "two-approx")
SCHEMES = ("fptas", "block-schedule", "ptas")
# Name, ε, and (jobs, machines, classes) for sizes on both sides of the state limit.
REACH = [
    ("fptas", 0.25, [(1000, 2, 100), (100, 3, 10), (300, 3, 30), (15, 5, 3), (30, 5, 5)]),
    ("block-schedule", 0.1, [(100, 10, 10), (1000, 25, 100), (10_000, 100, 1000)]),
    ("ptas", 0.5, [(30, 10, 6), (100, 10, 10), (1000, 25, 100), (10_000, 25, 1000)]),
]


def generated(name, jobs, machines, classes, seed=0):
    """Times uniform in [0, 1), setups in [0, 2), or all 1 where they must be equal."""
    rng = np.random.default_rng(seed)
    setups = 2 * rng.random(classes)
    if load_entry_point(ALGORITHMS[name]).equal_setups:
        setups[:] = 1
    setup = type_setup({str(k): s for k, s in enumerate(setups)}, map(str, rng.integers(0, classes, jobs)))
    return UetsInstance(machines=machines, times=rng.random(jobs), setup=setup)


def timed(name, instance, epsilon=None):
    """The solution, or None after a refusal, and the time taken."""
    algorithm = load_entry_point(ALGORITHMS[name])
    start = time.process_time()
    try:
        solution = algorithm.solve(instance, epsilon)
    except LimitError:
        solution = None
    return solution, time.process_time() - start


def report(name, size, epsilon=None, seeds=1):
    runs = [timed(name, generated(name, *size, seed), epsilon) for seed in range(seeds)]
    gaps = [solution.makespan / solution.lower_bound for solution, _ in runs if solution]
    print(
        f"  {name:15} {size[0]:7,} jobs {size[1]:4} machines {size[2]:5} classes"
        f"  solved {len(gaps)} of {seeds}  slowest {max(seconds for _, seconds in runs):.2f} s"
        + (f"  makespan/bound up to {max(gaps):.3f}" if gaps else "")
    )


def compare_with_optima(folder):
    cases = []
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        machines, jobs, *times = map(int, (folder / row["file"]).read_text().split())
        instance = UetsInstance(machines=machines, times=times, setup=constant_setup(0, jobs))
        cases.append((instance, int(row["optimal_makespan"])))
    print(f"{len(cases)} P||Cmax instances, default ε")
    for name in (*LINEAR, *SCHEMES):
        solved = [(solution, best) for instance, best in cases if (solution := timed(name, instance)[0])]
        ratios = [solution.makespan / best for solution, best in solved]
        bounds = [solution.lower_bound / best for solution, best in solved]
        print(
            f"  {name:15} solved {len(solved):2}  makespan/OPT mean {np.mean(ratios):.3f} "
            f"worst {max(ratios):.3f}  bound/OPT {min(bounds):.3f} to {max(bounds):.3f}"
        )


def main():
    print("100,000 jobs")
    for name in LINEAR:
        report(name, (100_000, 100, 1000))
    print("15 jobs on 3 machines at ε = 0.5, slowest of 75 instances")
    for name in SCHEMES:
        instances = [generated(name, 15, 3, classes, seed) for classes in range(1, 16) for seed in range(5)]
        runs = [timed(name, instance, 0.5) for instance in instances]
        refused = sum(solution is None for solution, _ in runs)
        print(f"  {name:15} {max(seconds for _, seconds in runs):.3f} s, {refused} refused")
    for name, epsilon, sizes in REACH:
        print(f"Reach of {name} at ε = {epsilon}")
        for size in sizes:
            report(name, size, epsilon, seeds=3)
    print("Refusal of 21 nearly equal jobs at ε = 0.01")
    times = 1 + np.random.default_rng(0).random(21) / 8
    setup = type_setup({str(job): 0.125 for job in range(21)}, map(str, range(21)))
    for name, machines in zip(SCHEMES, (10, 20, 10), strict=True):
        solution, seconds = timed(name, UetsInstance(machines=machines, times=times, setup=setup), 0.01)
        print(f"  {name:15} {machines} machines {seconds:6.2f} s  {'solved' if solution else 'refused'}")
    if len(sys.argv) > 1:
        compare_with_optima(Path(sys.argv[1]) / "pcmax")


if __name__ == "__main__":
    main()
