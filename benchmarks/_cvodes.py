"""The benchmark problems for CasADi's CVODES, as SX expressions."""

from functools import partial

import _by_hand as hand
import casadi as ca
import numpy as np
from _measure import ATOL, RTOL

SETTINGS = {
    "BDF": {},
    "Adams": {"linear_multistep_method": "adams"},
    "Adams, functional": {"linear_multistep_method": "adams", "nonlinear_solver_iteration": "functional"},
}


def sparse(matrix):
    return ca.sparsify(ca.DM(matrix), 1e-14)


def clip(value, limit):
    return ca.fmin(ca.fmax(value, -limit), limit)


def one_axis(problem, t, x):
    rates = sparse(problem.data) @ x
    rates[12] += (
        clip(hand.PD[0] * (hand.TARGET - x[13]) - hand.PD[1] * x[14], hand.TORQUE_LIMIT) / hand.ACTUATOR_LAG
    )
    return rates


def four_beams(problem, t, x, damping=hand.DAMPING):
    squares, directions, rest, spread, base = hand.four_beam_constants()
    rate, bend, speed, directions = x[4:7], x[7:23], x[23:], sparse(directions)
    moment, flow = (ca.horzcat(*[sparse(spread[:, i]) @ part for i in range(3)]) for part in (bend, speed))
    moment, spin = moment + sparse(rest), ca.skew(rate)
    coupling = ca.cross(ca.densify(moment), ca.densify(directions), 2)
    second, change = moment.T @ moment / 2, moment.T @ flow
    inertia = sparse(base) + ca.trace(second) * ca.DM.eye(3) - second
    load = -squares * bend - ca.sum2((directions @ (spin @ spin)) * moment + 2 * (directions @ spin) * flow)
    torque = -hand.STIFFNESS * hand.ERROR @ x[:4] - (damping + ca.trace(change)) * rate
    torque += (
        (change + change.T) @ rate / 2 - spin @ (inertia @ rate + coupling.T @ speed) - coupling.T @ load
    )
    acceleration = ca.solve(inertia - coupling.T @ coupling, torque)
    turning = ca.vertcat(-ca.dot(x[1:4], rate), x[0] * rate + ca.cross(x[1:4], rate)) / 2
    return ca.vertcat(turning, acceleration, speed, load - coupling @ acceleration)


def two_panel(problem, t, x):
    _, linear, regressor, weights, b, limits = problem.data
    size, (m, n) = len(linear), b.shape
    rates, r = sparse(linear) @ x[:size], sparse(regressor) @ x[:size]
    u = ca.reshape(x[size:], -1, m).T @ r + r[:m] * ca.dot(r, weights * r)
    rates[n : 2 * n] += sparse(b.T) @ clip(u, limits)
    return ca.vertcat(rates, ca.vec((weights * r) @ r[:m].T))


def integrators(name, problem):
    """Return, for each setting, a call that gives the compared states with time first."""
    t, x = ca.SX.sym("t"), ca.SX.sym("x", len(problem.initial))
    system = {"t": t, "x": x, "ode": ca.cse(globals()[name](problem, t, x))}
    tolerances = {"reltol": RTOL, "abstol": ATOL, "max_num_steps": 10**6}

    def run(integrator):
        return np.asarray(integrator(x0=problem.initial)["xf"])[problem.shown].T

    return {
        setting: partial(run, ca.integrator("f", "cvodes", system, 0, problem.times, tolerances | options))
        for setting, options in SETTINGS.items()
    }
