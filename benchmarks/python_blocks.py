"""Code that must run as Python, against the same function under solve_ivp. Both use DOP853."""

import warnings

import _by_hand
import numpy as np
from _crafts import limit_in_scipy
from _diagrams import wired
from _measure import duration, heading, in_turn, ratio, relative_error, row, timed
from peers import by_scipy
from scipy import special

from flexcraft.blocks import Function, Ode
from flexcraft.core import TraceWarning
from flexcraft.solvers import flatten, simulate
from flexcraft.systems import singh_vadali


def swing(t, x, u=None):
    return np.array([x[1], -special.j1(x[0]) - 0.02 * x[1]])


def limited_slew():
    craft = singh_vadali()
    craft.add("limit", Function(limit_in_scipy))
    craft.disconnect("hub.torque")
    craft.connect("law.torque", "limit", "hub.torque")
    return craft


def report(title, problem, diagram, signal):
    with warnings.catch_warnings(record=True, action="always", category=TraceWarning) as caught:
        model = flatten(diagram)
    if not caught:
        raise RuntimeError(f"{title}: the function was compiled, so this measures nothing")
    calls = (
        lambda: by_scipy(problem, "DOP853").y[problem.shown].T,
        lambda: simulate(model, problem.times, method="DOP853", progress=False)[signal],
    )
    exact = by_scipy(problem, "DOP853", rtol=1e-12, atol=1e-14).y[problem.shown].T
    theirs, ours = in_turn(*(lambda call=call: timed(call)[0] for call in calls))
    errors = [f"{relative_error(call(), exact):.0e}" for call in calls]
    row(title, duration(theirs), errors[0], duration(ours), errors[1], ratio(theirs / ours))


if __name__ == "__main__":
    heading("Problem", "`solve_ivp`", "Its error", "flexcraft", "Our error", "Times faster")
    start = np.array([1.0, 0])
    report(
        "An `Ode` of two states",
        _by_hand.Problem(swing, start, 200, slice(2)),
        wired(ode=Ode(swing, start)),
        "ode.x",
    )
    report(
        "A torque limit in the four-beam slew",
        _by_hand.four_beams(limit_in_scipy),
        limited_slew(),
        "hub.attitude",
    )
