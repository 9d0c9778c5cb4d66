"""1,000 four-beam slews with different gains: one compilation, a gain from a second core, and flat memory."""

import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from unittest import mock

import numpy as np

from flexcraft.core import angle_between
from flexcraft.solvers import flatten, sweep
from flexcraft.solvers._compiler import _program
from flexcraft.solvers._sweeps._dispatch import cores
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
    start, used = time.perf_counter(), time.process_time()
    errors = study(model, workers).measured
    seconds = time.perf_counter() - start
    return seconds, errors, (time.process_time() - used) / seconds


@cache
def warm_model():
    model = flatten(singh_vadali(shaper="corrected"))
    study(model, 1, rows=2)  # long enough for the code to be optimized
    return model


def half_alone(_):
    study(warm_model(), 1, rows=20)


def timed_apart(pool):
    """Return the time of two processes that share nothing, which shows what the second core is worth."""
    start = time.perf_counter()
    list(pool.map(half_alone, range(2)))
    return time.perf_counter() - start


def peak_memory(model, rows):
    tracemalloc.start()
    study(model, 1, rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    model, rounds, apart = warm_model(), [], []
    watched = mock.patch.object(_program, "compile_functions", wraps=_program.compile_functions)
    with ProcessPoolExecutor(2) as pool, watched as compiling:
        timed_apart(pool)
        for _ in range(9):
            rounds.append([timed(model, workers) for workers in (1, 2)])
            apart.append(timed_apart(pool))
    one, two = np.median([[seconds for seconds, *_ in pair] for pair in rounds], axis=0)
    same = np.array_equal(rounds[0][0][1], rounds[0][1][1])
    growth = (peak_memory(model, 40) - peak_memory(model, 4)) / 900
    print(f"1,000 slews: {one:.2f} s on one core, {two:.2f} s on two (medians of nine, in turn)")
    print(f"speed-up {one / two:.2f} (at least {LEAST_SPEEDUP}); the same bits: {same}")
    print(f"cores kept busy by two workers: {np.median([pair[1][2] for pair in rounds]):.2f}")
    print(f"speed-up of two separate processes: {one / np.median(apart):.2f}")
    print(f"further compilations: {compiling.call_count}")
    print(f"memory for each further case: {growth:.0f} bytes (at most {MOST_BYTES_PER_CASE})")
    slow = cores() > 1 and one / two < LEAST_SPEEDUP
    if slow or not same or compiling.call_count or growth > MOST_BYTES_PER_CASE:
        sys.exit("The sweep benchmark missed its target.")


if __name__ == "__main__":
    main()
