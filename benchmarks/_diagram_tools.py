"""The one-axis slew in the other block-diagram tools. Each call returns its times and the sensed signals."""

import contextlib
import io
from functools import partial
from itertools import pairwise

import _by_hand as hand
import numpy as np
from _measure import ATOL, RTOL

SCIPY_METHODS = ("RK45", "DOP853", "LSODA")
A, B, C = hand.one_axis_plant()
SENSORS = (-np.eye(2) / hand.SENSOR_LAG, np.eye(2) / hand.SENSOR_LAG, np.eye(2), np.zeros((2, 2)))
ACTUATOR = tuple(np.array([[value]]) for value in (-1 / hand.ACTUATOR_LAG, 1 / hand.ACTUATOR_LAG, 1, 0))


def law(angle, rate):
    return min(
        max(hand.PD[0] * (hand.TARGET - angle) - hand.PD[1] * rate, -hand.TORQUE_LIMIT), hand.TORQUE_LIMIT
    )


def pathsim(problem):
    from pathsim import Connection, Simulation, blocks, solvers

    def run(solver):
        plant, sensors = blocks.StateSpace(A, B, C, np.zeros((2, 1))), blocks.StateSpace(*SENSORS)
        actuator, controller, scope = blocks.StateSpace(*ACTUATOR), blocks.Function(law), blocks.Scope()
        wires = [
            Connection(controller, actuator),
            Connection(actuator, plant),
            Connection(plant[0:2], sensors[0:2]),
        ]
        wires.append(Connection(sensors[0:2], controller[0:2], scope[0:2]))
        parts = [plant, sensors, actuator, controller, scope]
        Simulation(
            parts, wires, Solver=solver, tolerance_lte_rel=RTOL, tolerance_lte_abs=ATOL, log=False
        ).run(problem.end)
        t, values = scope.read()
        return t[t <= problem.end], np.transpose(values)[t <= problem.end]

    return {name: partial(run, getattr(solvers, name)) for name in ("RKDP54", "RKCK54", "RKDP87")}


def bdsim(problem):
    import bdsim

    with contextlib.redirect_stdout(io.StringIO()):
        sim = bdsim.BDSim(
            banner=False, toolboxes=False, graphics=False, progress=False, quiet=True, sysargs=False
        )
        diagram = sim.blockdiagram()
        plant, sensors, actuator = (
            diagram.LTI_SS(A=a, B=b, C=c) for a, b, c in ((A, B, C), SENSORS[:3], ACTUATOR[:3])
        )
        controller, split = diagram.FUNCTION(lambda sensed: law(*sensed)), diagram.DEMUX(2)
        for source, target in pairwise((controller, actuator, plant, split, sensors, controller)):
            diagram.connect(source, target)
        diagram.compile(verbose=False)

    def run(method):
        options = {"solver": method, "solver_args": {"rtol": RTOL, "atol": ATOL}, "check": False}
        out = sim.run(diagram, T=problem.end, dt=problem.end / 999, max_step=problem.end, **options)
        return out.t, out.x[:, 12:14]

    return {method: partial(run, method) for method in SCIPY_METHODS}


def python_control(problem):
    import control

    sensed = ["angle", "rate"]
    parts = [
        control.ss(A, B, C, 0, inputs="torque", outputs=["true_angle", "true_rate"]),
        control.ss(*SENSORS, inputs=["true_angle", "true_rate"], outputs=sensed),
        control.ss(*ACTUATOR, inputs="command", outputs="torque"),
        control.nlsys(None, lambda t, x, u, params: law(*u), inputs=sensed, outputs="command"),
    ]
    loop = control.interconnect(parts, inplist=[], outlist=sensed)

    def run(method):
        options = {"solve_ivp_method": method, "solve_ivp_kwargs": {"rtol": RTOL, "atol": ATOL}}
        return problem.times, control.input_output_response(loop, problem.times, **options).outputs.T

    return {method: partial(run, method) for method in SCIPY_METHODS}
