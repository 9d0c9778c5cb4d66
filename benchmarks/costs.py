"""What a user waits for besides the steps: starting, compiling, calling, and growing."""

import gc
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import _by_hand
import _diagrams
import numpy as np
from _measure import duration, heading, median_seconds, row, verdict
from peers import by_scipy

from flexcraft.blocks import Lag, Ode, Sine
from flexcraft.solvers import flatten, linearize, simulate
from flexcraft.solvers._native._jit import MachineCode
from flexcraft.systems import singh_vadali

OURS = """
import numpy as np
from flexcraft.solvers import flatten, simulate
from flexcraft.systems import singh_vadali
simulate(flatten(singh_vadali()), np.linspace(0, 200, 1000))["hub.attitude"]
"""
SCIPY = """
from scipy.integrate import solve_ivp
from _by_hand import four_beams
problem = four_beams()
solve_ivp(problem.rhs, (0, 200), problem.initial, "{}", problem.times, rtol=1e-8, atol=1e-10)
"""


def script(code, **environment):
    here = Path(__file__).parent
    subprocess.run(
        [sys.executable, "-c", code], cwd=here, env=os.environ | environment, check=True, capture_output=True
    )


def starting():
    problem, lengths = _by_hand.four_beams(), iter(151 + 1e-9 * np.arange(100))  # no two share machine code
    methods = ("DOP853", "LSODA")
    theirs = min(median_seconds(lambda m=method: by_scipy(problem, m))[0] for method in methods)
    ours, _ = median_seconds(lambda: simulate(flatten(singh_vadali(length=next(lengths))), problem.times))
    row(
        "Four beams: flatten and first run",
        duration(ours),
        f"one SciPy run, {duration(theirs)}",
        verdict(ours <= theirs),
    )
    theirs = min(median_seconds(lambda m=method: script(SCIPY.format(m)), least=5)[0] for method in methods)
    ours, _ = median_seconds(lambda: script(OURS), least=5)
    target = f"1.5 × the SciPy script's {duration(theirs)}"
    row("The same in a new process, with imports", duration(ours), target, verdict(ours <= 1.5 * theirs))
    with tempfile.TemporaryDirectory() as empty:
        first, _ = median_seconds(lambda: script(OURS, FLEXCRAFT_CACHE=empty), least=1, budget=0)
    row("The same, with the one-time compile", duration(first), "20 s", verdict(first < 20))


def calling():
    model, times = flatten(singh_vadali()), np.linspace(0, 1e-9, 2)

    def calls():
        for damping in range(100, 300):
            simulate(model, times, parameters={"law.damping": damping})

    each = median_seconds(calls)[0] / 200
    row("A call with a changed gain", f"{each * 1e6:.0f} µs", "200 µs", verdict(each < 200e-6))


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def lags(count, jitter):
    blocks = {"wave": Sine()} | {f"lag{k}": Lag(0.5 + k / count) for k in range(count)}
    return _diagrams.wired(" ".join(blocks), **blocks, own=Ode(lambda t, x, u: -(1 + jitter) * x, 1.0))


def modes(count, jitter):
    problem = _by_hand.many_modes(count)
    problem.data = problem.data[0] * (1 + jitter), problem.data[1]
    return _diagrams.many_modes(problem)[0]


def growing():
    def report(what, small, large, show):
        row(
            what,
            f"{large / small:.1f}× ({show(small)} to {show(large)})",
            "15×",
            verdict(large <= 15 * small),
        )

    def megabytes(size):
        return f"{size / 1e6:.2g} MB"

    for name, build in (("blocks", lags), ("modes", modes)):
        costs = []
        for count in (100, 1000):
            diagrams = [build(count, 1e-9 * k) for k in range(6)]  # no two share machine code
            flattening, model = median_seconds(lambda d=diagrams: flatten(d.pop()), least=5, budget=0)
            memory = peak_bytes(lambda d=diagrams: flatten(d.pop()))
            seconds, run = median_seconds(lambda m=model: simulate(m, [100], progress=False), least=7)
            costs.append((flattening, memory, seconds / run.evaluations))
        small, large = costs
        report(f"100 to 1,000 {name}: flatten", small[0], large[0], duration)
        report(f"100 to 1,000 {name}: its memory", small[1], large[1], megabytes)
        report(
            f"100 to 1,000 {name}: one evaluation",
            small[2],
            large[2],
            lambda seconds: f"{seconds * 1e6:.2g} µs",
        )
    model = flatten(singh_vadali())
    runs = [lambda end=end: simulate(model, np.linspace(0, end, 5 * end)) for end in (200, 2000)]
    report("200 s to 2,000 s: time", *[median_seconds(run)[0] for run in runs], duration)
    report("200 s to 2,000 s: memory", *[peak_bytes(run) for run in runs], megabytes)


def linearizing():
    models = [flatten(modes(1000, 0)) for _ in range(3)]
    at = {"structure.q": 0}
    ours, plant = median_seconds(
        lambda: linearize(models.pop(), "structure.force", "structure.position", at=at), budget=0
    )
    theirs, _ = median_seconds(lambda: np.linalg.eigvals(plant.A), least=1, budget=0)
    row(
        "Linearizing 1,000 modes",
        duration(ours),
        f"its eigenvalues, {duration(theirs)}",
        verdict(ours < theirs),
    )


def letting_go():
    for k in range(500):
        simulate(flatten(lags(3, 1e-3 * k)), [0.1])
    gc.collect()
    alive = sum(isinstance(thing, MachineCode) for thing in gc.get_objects())
    row("Machine code alive after 500 models", f"{alive} modules", "the last few only", verdict(alive < 12))


if __name__ == "__main__":
    heading("Cost", "Measured", "Limit", "")
    for part in (letting_go, starting, calling, growing, linearizing):
        part()
