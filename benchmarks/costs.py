"""What a user waits for besides the steps: starting, compiling, calling, and growing."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import _by_hand
import _diagrams
import numpy as np
from _measure import duration, heading, median_seconds, peak_bytes, ratio, row
from peers import by_scipy

from flexcraft.blocks import Lag, Ode, Sine
from flexcraft.solvers import flatten, linearize, simulate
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
solve_ivp(problem.rhs, (0, 200), problem.initial, "LSODA", problem.times, rtol=1e-8, atol=1e-10)
"""


def script(code, **environment):
    """Return the CPU time and the wall time of a new process, with its children."""
    before, start = os.times(), time.perf_counter()
    here, environment = Path(__file__).parent, os.environ | environment
    subprocess.run([sys.executable, "-c", code], cwd=here, env=environment, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4]), time.perf_counter() - start


def starting():
    problem, lengths = _by_hand.four_beams(), iter(151 + 1e-9 * np.arange(100))  # no two share machine code
    theirs, _ = median_seconds(lambda: by_scipy(problem, "LSODA"), least=1)
    ours, _ = median_seconds(lambda: simulate(flatten(singh_vadali(length=next(lengths))), problem.times))
    row("Four beams: flatten and first run", duration(ours), f"One LSODA run by hand: {duration(theirs)}")
    theirs, ours = np.median([(script(SCIPY)[0], script(OURS)[0]) for _ in range(3)], axis=0)
    row("The same in a new process, with imports", duration(ours), f"The SciPy script: {duration(theirs)}")
    with tempfile.TemporaryDirectory() as empty:
        used, waited = script(OURS, FLEXCRAFT_CACHE=empty)
    row("The same on an empty cache, once for each machine", duration(used), f"Wall time: {duration(waited)}")


def calling():
    model, times = flatten(singh_vadali()), np.linspace(0, 1e-9, 2)

    def calls():
        for damping in range(100, 300):
            simulate(model, times, parameters={"law.damping": damping})

    each = median_seconds(calls)[0] / 200
    row("A call with a changed gain", f"{each * 1e6:.0f} µs", "")


def lags(count, jitter):
    blocks = {"wave": Sine()} | {f"lag{k}": Lag(0.5 + k / count) for k in range(count)}
    return _diagrams.wired(" ".join(blocks), **blocks, own=Ode(lambda t, x, u: -(1 + jitter) * x, 1.0))


def modes(count, jitter):
    problem = _by_hand.many_modes(count)
    problem.data = problem.data[0] * (1 + jitter), problem.data[1]
    return _diagrams.many_modes(problem)[0]


def growing():
    def report(what, small, large, show):
        row(what, show(small), show(large), ratio(large / small))

    def megabytes(size):
        return f"{size / 1e6:.2g} MB"

    for name, build in (("blocks", lags), ("modes", modes)):
        costs = []
        for count in (100, 1000):
            diagrams = [build(count, 1e-9 * k) for k in range(4)]  # no two share machine code
            flattening, model = median_seconds(lambda d=diagrams: flatten(d.pop()), budget=0)
            memory = peak_bytes(lambda d=diagrams: flatten(d.pop()))
            seconds, run = median_seconds(lambda m=model: simulate(m, [100], progress=False), least=5)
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
    row("Linearizing 1,000 modes", duration(ours), f"Its eigenvalues: {duration(theirs)}")


if __name__ == "__main__":
    heading("Cost", "CPU time", "For comparison")
    starting()
    calling()
    linearizing()
    print()
    heading("Ten times the size", "Before", "After", "Ratio")
    growing()
