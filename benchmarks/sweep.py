"""1,000 four-beam slews with different gains: one compilation, a gain from a second core, and flat memory."""

import sys
import time
import tracemalloc
from unittest import mock

import numpy as np

from flexcraft.core import angle_between
from flexcraft.solvers import flatten, sweep
from flexcraft.solvers.integration import _program
from flexcraft.solvers.sweeps._dispatch import cores
from flexcraft.systems import singh_vadali

LEAST_SPEEDUP = 1.7
MOST_BYTES_PER_CASE = 1000  # a run's own results take about 100,000
TIMES = np.linspace(0, 200, 401)


def pointing_error(run):
    return angle_between(run["hub.attitude"][-1], [0.5, 0.5, 0.5, 0.5])


def study(model, workers, rows=40):
    gains = {"law.stiffness": np.linspace(40, 100, rows), "law.damping": np.linspace(100, 400, 25)}
    return sweep(model, TIMES, parameters=gains, measure=pointing_error, workers=workers, progress=False)


def timed(model, workers):
    start = time.perf_counter()
    errors = study(model, workers).measured
    return time.perf_counter() - start, errors


def peak_memory(model, rows):
    tracemalloc.start()
    study(model, 1, rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    model = flatten(singh_vadali(shaper="corrected"))
    study(model, 1, rows=2)  # long enough for the code to be optimized
    with mock.patch.object(_program, "compile_functions", wraps=_program.compile_functions) as compiling:
        rounds = [[timed(model, workers) for workers in (1, 2)] for _ in range(5)]
    one, two = np.median([[seconds for seconds, _ in pair] for pair in rounds], axis=0)
    same = np.array_equal(rounds[0][0][1], rounds[0][1][1])
    growth = (peak_memory(model, 40) - peak_memory(model, 4)) / 900
    print(f"1,000 slews: {one:.2f} s on one core, {two:.2f} s on two (medians of five, in turn)")
    print(f"speed-up {one / two:.2f} (at least {LEAST_SPEEDUP}); the same bits: {same}")
    print(f"further compilations: {compiling.call_count}")
    print(f"memory for each further case: {growth:.0f} bytes (at most {MOST_BYTES_PER_CASE})")
    slow = cores() > 1 and one / two < LEAST_SPEEDUP
    if slow or not same or compiling.call_count or growth > MOST_BYTES_PER_CASE:
        sys.exit("The sweep benchmark missed its target.")


if __name__ == "__main__":
    main()
