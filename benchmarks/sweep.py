"""1,000 four-beam slews with different gains: what a second core gives, and the memory that a case leaves."""

import time
from functools import partial

import numpy as np
from _measure import duration, heading, in_turn, peak_bytes, ratio, row

from flexcraft.core import angle_between
from flexcraft.solvers import flatten, sweep
from flexcraft.systems import singh_vadali

TIMES = np.linspace(0, 200, 401)


def pointing_error(run):
    return angle_between(run["hub.attitude"][-1], [0.5, 0.5, 0.5, 0.5])


def study(model, workers, rows=40):
    """Return the wall time."""
    gains = {"law.stiffness": np.linspace(40, 100, rows), "law.damping": np.linspace(100, 400, 25)}
    start = time.perf_counter()
    sweep(model, TIMES, parameters=gains, measure=pointing_error, workers=workers, progress=False)
    return time.perf_counter() - start


if __name__ == "__main__":
    model = flatten(singh_vadali(shaper="corrected"))
    one, two = in_turn(partial(study, model, 1), partial(study, model, 2))
    few, many = (peak_bytes(partial(study, model, 1, rows)) for rows in (4, 20))
    heading("One worker", "Two workers", "Times faster", "Memory for each further case")
    row(duration(one), duration(two), ratio(one / two), f"{(many - few) / 400:.0f} bytes")
