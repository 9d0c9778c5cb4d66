"""flexcraft beside compiled engines: heyoka, MuJoCo and Basilisk."""

from functools import partial

import _by_hand
import _diagrams
import _heyoka
import _panels
import numpy as np
from _measure import COMPARISON, Ours, compare, heading, relative_error
from peers import by_scipy

from flexcraft.solvers import flatten, sweep

CASES = 96


class OurSweep(Ours):
    def run(self, rtol):
        options = self.options | self.tolerances(rtol)
        study = sweep(self.model, self.times, outputs=[self.signal], workers=1, progress=False, **options)
        return study[self.signal]


def against(title, peer, calls, ours):
    error = partial(relative_error, exact=ours.exact)
    compare(title, peer, {name: (call, error) for name, call in calls.items()}, ours)


def slews():
    problem = _by_hand.four_beams()
    diagram, signal = _diagrams.four_beams(problem)
    model, modes = flatten(diagram), {"compact": True, "unrolled": False}
    exact = by_scipy(problem, "DOP853", rtol=3e-14, atol=1e-16).y[problem.shown].T
    calls = {name: _heyoka.single(problem, _by_hand.DAMPING, compact) for name, compact in modes.items()}
    against("Hub with four beams", "heyoka", calls, Ours(model, problem.times, signal, exact))
    dampings = np.random.default_rng(0).uniform(110, 200, CASES)
    ours = OurSweep(model, problem.times, signal, None, parameters={"law.damping": dampings})
    ours.exact = ours.run(1e-13)
    calls = {f"batch, {name}": _heyoka.batch(problem, dampings, compact) for name, compact in modes.items()}
    against(f"The same, {CASES} random gains", "heyoka", calls, ours)


def panels():
    diagram, signal = _panels.diagram()
    ours = Ours(flatten(diagram), _panels.TIMES, signal, None)
    ours.exact = ours.run(1e-13)
    calls = {f"RK4, step {step}": _panels.in_mujoco(step) for step in (0.02, 0.005)}
    against("Tumbling hub with two hinged panels", "MuJoCo", calls, ours)
    settings = ("RK4", 0.02), ("RKF45", 0.1), ("RKF78", 0.1)
    calls = {
        f"{method}, step {step}": partial(_panels.in_basilisk, method, step) for method, step in settings
    }
    against("", "Basilisk", calls, ours)


if __name__ == "__main__":
    heading(*COMPARISON)
    panels()
    slews()
