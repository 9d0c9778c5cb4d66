"""The four-beam slew for heyoka's Taylor integrator, translated from its CasADi expressions."""

import operator

import _cvodes
import casadi as ca
import heyoka as hy
import numpy as np
from _measure import RTOL

OPERATIONS = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_SQ: lambda a: a * a,
    ca.OP_TWICE: lambda a: 2.0 * a,
    ca.OP_INV: lambda a: 1.0 / a,
}


def equations(problem):
    """Return pairs of a state and its rate. The law's damping is the first parameter."""
    x, damping = ca.SX.sym("x", len(problem.initial)), ca.SX.sym("damping")
    rates = ca.densify(ca.cse(_cvodes.four_beams(problem, None, x, damping)))
    function, states = (
        ca.Function("f", [x, damping], [rates]),
        hy.make_vars(*map("x{}".format, range(x.numel()))),
    )
    inputs, work, pairs = (states, [hy.par[0]]), {}, {}
    for k in range(function.n_instructions()):
        code, reads, writes = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if code == ca.OP_OUTPUT:
            pairs[writes[1]] = work[reads[0]]
        elif code == ca.OP_INPUT:
            work[writes[0]] = inputs[reads[0]][reads[1]]
        elif code == ca.OP_CONST:
            work[writes[0]] = hy.expression(function.instruction_constant(k))
        else:
            work[writes[0]] = OPERATIONS[code](*(work[read] for read in reads))
    return [(state, pairs[k]) for k, state in enumerate(states)]


def single(problem, damping, compact):
    """Return a call that gives the compared states, with time first."""
    taylor = hy.taylor_adaptive(
        equations(problem), problem.initial, tol=RTOL, pars=[damping], compact_mode=compact
    )

    def run():
        taylor.time, taylor.state[:] = 0.0, problem.initial
        return taylor.propagate_grid(problem.times)[-1][:, problem.shown]

    return run


def batch(problem, dampings, compact):
    """The same for many dampings, in vector lanes, with the case first."""
    lanes = hy.recommended_simd_size()
    initial, times = (
        np.repeat(values[:, None], lanes, axis=1) for values in (problem.initial, problem.times)
    )
    taylor = hy.taylor_adaptive_batch(equations(problem), initial, tol=RTOL, compact_mode=compact)

    def one(group):
        taylor.set_time(0.0)
        taylor.state[:], taylor.pars[0] = initial, group
        return np.moveaxis(taylor.propagate_grid(times)[-1][:, problem.shown], -1, 0)

    return lambda: np.concatenate([one(group) for group in np.reshape(dampings, (-1, lanes))])
