"""Thrusters with on-times, a minimum impulse, rise and tail-off."""

import numpy as np
import pytest
from signal_rigs import TIGHT, chain, close, every_method, rig
from vibration import on

from flexcraft.blocks import (
    Constant,
    Hinge,
    Integrator,
    Ramp,
    RigidBody,
    RigidHub,
    Step,
    Thrusters,
    ZeroOrderHold,
)
from flexcraft.core import FlexcraftWarning, ParameterError
from flexcraft.solvers import linearize, simulate


def jet(**options):
    return Thrusters([2, 0, 0], [0, 1, 0], 10, **options)


def impulse(jets, command, t, **options):
    diagram = chain("command jets", "jets.thrusts sum", command=command, jets=jets, sum=Integrator())
    return simulate(diagram, t, **TIGHT | options)["sum"]


def test_a_minimum_on_time_turns_a_steady_command_into_a_resonant_train():
    craft = on(RigidHub(1, [400] * 3, pinned=True), spring=Hinge(stiffness=12000))
    craft.add("appendage", RigidBody(1, [30] * 3))
    craft.attach("appendage", "spring")
    craft.add("command", Step(before=0.07, after=0, at=2.95))
    craft.add("jet", jet(time_constant=0.01, period=0.1, min_on_time=0.02))
    craft.connect("command", "jet")
    craft.connect("jet.torque", "base.torque")
    run = simulate(craft, [4], **TIGHT)
    close(run.events["jet.closed"], 0.221 + 0.3 * np.arange(10))
    assert run["base.angular_momentum"][0, 2] == pytest.approx(4.2, rel=1e-9)
    w = np.sqrt(12000 * (1 / 400 + 1 / 30))
    one = 20 / 400 * 2 * np.sin(w * 0.021 / 2) / w**2 / np.hypot(1, 0.01 * w)
    expected = one * abs(np.sin(10 * w * 0.15) / np.sin(w * 0.15))
    assert np.hypot(run["spring.angle"], run["spring.rate"] / w) == pytest.approx([expected], rel=1e-8)


@every_method
def test_each_valve_opens_for_its_own_share_of_each_frame(solver):
    jets = Thrusters(np.eye(3)[[0] * 5], np.eye(3)[[1] * 5], 1, period=0.5, offset=0.25, min_on_time=0.1)
    found = impulse(jets, Constant([-1, 0.2, 0.5, 1, 7]), [0.2, 0.4, 2.2], **solver)
    close(found, [[0] * 5, [0, 0.1, 0.15, 0.15, 0.15], [0, 0.4, 1, 1.95, 1.95]], 1e-9)


def test_short_on_times_are_lost_unless_they_are_carried():
    for carry, expected in ((True, 6), (False, 0)):
        close(
            impulse(jet(period=0.1, min_on_time=0.02, carry=carry), Constant(0.05), [11.95]), [expected], 1e-9
        )


@pytest.mark.parametrize("start", [0, 1000])
def test_a_frame_reads_what_a_law_gives_at_the_same_tick(start):
    diagram = chain(command=Ramp(1, at=start, before=0.1), law=ZeroOrderHold(0.1), jet=jet(period=0.1))
    run = simulate(diagram, [start + 0.39], start=start)
    close(run.events["jet.closed"] - start, [0.01, 0.12, 0.23, 0.34], 1e-9)


def test_thrust_rises_and_tails_off_at_its_own_rates():
    t = np.linspace(0, 1, 21)
    run = simulate(rig(jet(time_constant=0.1, tail_off=0.25), Step(before=1, after=0, at=0.3)), t, **TIGHT)
    expected = 10 * (1 - np.exp(-np.minimum(t, 0.3) / 0.1)) * np.exp(-np.maximum(t - 0.3, 0) / 0.25)
    close(run["it.thrusts"], expected, 1e-9)
    close(run["it.torque"][:, 2], 2 * expected, 1e-9)


@pytest.mark.parametrize("options", [{"period": 0.1}, {"time_constant": 0.1}])
def test_a_linear_model_says_that_it_has_no_path_through_valves(options):
    with pytest.warns(FlexcraftWarning, match="no path through"):
        linearize(rig(jet(**options), 0.3), "it.u", "it.thrusts")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_on_time": 0.1}, "Give a period too"),
        ({"min_on_time": 0.2, "period": 0.1}, "must fit in the period"),
        ({"period": 0}, "period must be positive"),
        ({"tail_off": 0.1}, "needs a time_constant"),
        ({"time_constant": [1, 2]}, "time_constant has shape"),
    ],
)
def test_bad_thrusters_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        jet(**options)
