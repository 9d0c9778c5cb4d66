"""A digital loop and a delay loop, beside PathSim."""

from fractions import Fraction
from functools import partial
from math import factorial

import control
import numpy as np
from _by_hand import PD, one_axis_plant
from _diagrams import wired
from _measure import ATOL, COMPARISON, RTOL, Ours, compare, heading, relative_error
from pathsim import Connection, Simulation, blocks, solvers

from flexcraft.blocks import Constant, Delay, Gain, Integrator, StateSpace, Sum
from flexcraft.solvers import flatten

PERIOD, DIGITAL_END, END = 1e-3, 10, 100


def digital():
    """A lead filter and a PD law at 1 kHz. The exact answer is the discretized loop's."""
    a, b, c = one_axis_plant()
    law = control.c2d(
        control.ss(control.tf([1, 20], [1, 20.5])) * control.ss([], [], [], [-PD]), PERIOD, "tustin"
    )
    loop = control.feedback(control.c2d(control.ss(a, b, c, 0), PERIOD), law, sign=1)
    initial = np.eye(12)[0] * 10
    exact = control.initial_response(
        loop, PERIOD * np.arange(round(DIGITAL_END / PERIOD) + 1), np.r_[initial, 0]
    ).outputs[0]
    matrices = law.A, law.B, law.C, law.D
    plant, controller = StateSpace(a, b, c, 0, initial=initial), StateSpace(*matrices, period=PERIOD)
    model = flatten(wired("plant law plant", plant=plant, law=controller))
    ours = Ours(model, np.arange(1, 1001) / 100, "plant.y[0]", exact[10::10])

    def peer(solver):
        plant = blocks.StateSpace(a, b, c, np.zeros((2, 1)), initial_value=initial)
        state = np.zeros(1)

        def tick(*sensed):
            command = law.C @ state + law.D @ sensed
            state[:] = law.A @ state + law.B @ sensed
            return command

        controller, scope = blocks.Wrapper(tick, T=PERIOD), blocks.Scope()
        wires = [Connection(plant[0], controller[0], scope), Connection(plant[1], controller[1])]
        wires.append(Connection(controller, plant))
        Simulation([plant, controller, scope], wires, dt=PERIOD, Solver=solver, log=False).run(DIGITAL_END)
        return scope.read()

    def error(result):
        ticks = np.rint(result[0] / PERIOD).astype(int)
        on_tick = (np.abs(result[0] - ticks * PERIOD) < 1e-8) & (ticks < len(exact))
        return relative_error(result[1][0][on_tick], exact[ticks[on_tick]])

    settings = {name: (partial(peer, getattr(solvers, name)), error) for name in ("SSPRK22", "RK4")}
    compare("1 kHz control of 12 states, 10 s", "PathSim", settings, ours)


def delayed_exactly(times, gain=Fraction(3, 2)):
    """x' = 1 - gain x(t - 1) from rest, by the method of steps in exact arithmetic."""
    return np.array(
        [
            float(
                sum((-gain) ** k * (Fraction(t) - k) ** (k + 1) / factorial(k + 1) for k in range(int(t) + 1))
            )
            for t in times
        ]
    )


def delayed():
    parts = {"one": Constant(1), "error": Sum("+-"), "x": Integrator(), "late": Delay(1), "gain": Gain(1.5)}
    model, times = (
        flatten(wired("one error.u1", "error x late gain error.u2", **parts)),
        np.linspace(0, END, 1000),
    )
    ours = Ours(model, times, "x", delayed_exactly(times))

    def peer(solver, step):
        one, error, x = blocks.Constant(1), blocks.Adder("+-"), blocks.Integrator()
        late, gain, scope = blocks.Delay(1), blocks.Amplifier(1.5), blocks.Scope()
        wires = [
            Connection(one, error[0]),
            Connection(error, x),
            Connection(x, late, scope),
            Connection(late, gain),
        ]
        wires.append(Connection(gain, error[1]))
        options = {"tolerance_lte_rel": RTOL, "tolerance_lte_abs": ATOL} if solver is not solvers.RK4 else {}
        Simulation(
            [one, error, x, late, gain, scope], wires, dt=step, Solver=solver, log=False, **options
        ).run(END)
        return scope.read()

    def error(result):
        some = slice(None, None, max(1, len(result[0]) // 300))
        return relative_error(result[1][0][some], delayed_exactly(result[0][some]))

    settings = {"RK4, step 0.01": (partial(peer, solvers.RK4, 0.01), error)}
    settings |= {name: (partial(peer, getattr(solvers, name), 0.01), error) for name in ("RKBS32", "RKDP54")}
    compare("Delay loop, 100 s", "PathSim", settings, ours)


if __name__ == "__main__":
    heading(*COMPARISON)
    digital()
    delayed()
