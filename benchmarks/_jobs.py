"""An engineer's jobs, and the calls that time them under either commit."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import count

import _crafts as crafts
import numpy as np
from _measure import timed

from flexcraft.core import TraceWarning
from flexcraft.solvers import flatten, simulate, sweep

SIGNALS = ("hub.attitude", "hub.rate", "east.tip_deflection")
CALLS = count()


@dataclass
class Job:
    """The baseline is timed on the first `part` of the run or of the cases, and the error over `checked`."""

    title: str
    build: Callable
    end: float
    part: float = 1
    checked: float = 1
    old_method: str = "auto"
    cases: Callable | None = None
    signals: tuple = SIGNALS
    outputs: int = 4097  # so that nearly all fall between ticks

    def times(self, part=1):
        return np.linspace(0, self.end, self.outputs)[: round(part * (self.outputs - 1)) + 1]


def stiffnesses():
    return ("east.EI", "west.EI"), np.linspace(2400, 3600, 200)


def frequencies():
    bodies = [crafts.solar_array(10, 5.0, scale) for scale in np.linspace(0.8, 1.2, 32)]
    return ("east.body", "west.body"), [(body, body) for body in bodies]


def gains():
    return "law.damping", np.random.default_rng(0).uniform(110, 200, 1000)


arrays, lag = crafts.with_arrays, crafts.with_fast_lag
JOBS = {
    "arrays10": Job("Two arrays of 10 modes", partial(arrays, 10), 600, 1 / 8),
    "arrays30": Job("Two arrays of 30 modes", partial(arrays, 30), 600, 1 / 16),
    "arrays100": Job("Two arrays of 100 modes", partial(arrays, 100), 600, 1 / 128),
    "beams": Job("Two stiff beams of 16 modes", crafts.with_stiff_beams, 600),
    "hinge": Job("Arrays of 30 modes, one turned through 90°", partial(arrays, 30, driven=True), 600),
    "lag10": Job("A lag of 10 µs", partial(lag, 1e-5), 100, 1 / 16),
    "lag1": Job("A lag of 1 µs, against DOP853", partial(lag, 1e-6), 100, 1 / 64, 1 / 16, "DOP853"),
    "EI": Job("200 values of EI", crafts.slew, 200, 1 / 50, cases=stiffnesses, outputs=1001),
    "frequencies": Job(
        "32 sets of frequencies", partial(arrays, 10, 5.0), 600, 1 / 16, cases=frequencies, outputs=1001
    ),
    "random": Job("1,000 random gains", crafts.slew, 200, 1 / 5, cases=gains, outputs=1001),
    "numpy": Job("A limit in NumPy", partial(crafts.slew, crafts.limit_in_numpy), 200, outputs=1001),
    "math": Job(
        "The same with `math`, `if`, `min` and `max`",
        partial(crafts.slew, crafts.limit_in_math),
        200,
        outputs=1001,
    ),
    "scipy": Job("A limit that calls SciPy", partial(crafts.slew, crafts.limit_in_scipy), 200, outputs=1001),
    "tree": Job(
        "20 hinged bodies", crafts.instrumented_chain, 20, signals=("accelerometer.y",), outputs=1001
    ),
}


@cache
def model(name):
    with warnings.catch_warnings(action="ignore", category=TraceWarning):
        return flatten(JOBS[name].build())


def simulated(name, part=1, **options):
    return simulate(model(name), JOBS[name].times(part), progress=False, **options)


def signals(name, part=1, **options):
    run = simulated(name, part, **options)
    return [run[signal] for signal in JOBS[name].signals]


def swept(name, key, values):
    job = JOBS[name]
    cases = {key: values}
    return sweep(model(name), job.times(), parameters=cases, outputs=job.signals, workers=1, progress=False)


def seconds(name, part=1, method="auto"):
    """Return the CPU time of a job with its reading, scaled up from a part of it."""
    model(name)
    if not JOBS[name].cases:
        return timed(lambda: signals(name, part, method=method))[0] / part
    key, values = JOBS[name].cases()
    stride = round(1 / part)
    some = values[
        next(CALLS) % stride :: stride
    ]  # other cases each time, or their machine code would be reused
    return timed(lambda: swept(name, key, some))[0] * len(values) / len(some)


def reading_seconds(name):
    run = simulated(name)
    return timed(lambda: [run[signal] for signal in JOBS[name].signals])[0]
