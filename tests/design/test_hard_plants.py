"""Plants whose scales are far apart, and settings of python-control that must not matter."""

import math
from fractions import Fraction

import control
import numpy as np
import pytest
from loops import ring

from flexcraft import blocks, design
from flexcraft.core import DesignError, Diagram, FlexcraftWarning, ParameterError
from flexcraft.solvers import disk_margins, linearize, loop_transfer, margins, reduce_model, simulate


def modes(frequencies, damping_ratio=0.0):
    ones = np.ones(len(frequencies))
    return design.ModalForm(frequencies, damping_ratio, ones, ones).system()


@pytest.mark.parametrize(("slow", "fast"), [(0.005, 1e5), (1e-4, 1e4), (1e-3, 1e6)])
def test_a_slow_mode_beside_a_fast_one_is_not_rigid(slow, fast):
    plant = modes([0, slow, 1, fast])
    assert design.shaper_for(plant, modes=1).delays == pytest.approx([0, np.pi / slow])
    assert design.residual_vibration(design.shaper_for(plant, modes=2), [slow, 1]) == pytest.approx(
        0, abs=1e-8
    )
    assert design.modal_form(plant).frequencies == pytest.approx([0, slow, 1, fast], rel=1e-9, abs=0)


def test_a_slow_divergence_beside_a_fast_mode_is_unstable():
    def plant(sign):
        return design.ModalForm([0, 1e5], 0.01, [1, 1], [sign, 1])

    assert design.placement_map(plant, (1e-5, 0), [1, -1]).stable.tolist() == [True, False]


@pytest.mark.parametrize("count", [2, 4, 6, 9])
@pytest.mark.parametrize("delay", [0.02, 0.1, 0.3])
def test_a_filter_has_unit_gain_or_is_refused(count, delay):
    frequencies = np.arange(1, count + 1)
    if np.prod(2 / (1 - np.cos(frequencies * delay))) > 1e9:  # about the sum of the gains' sizes
        with pytest.raises(DesignError, match="longer delay"):
            design.time_delay_filter(1j * frequencies, delay=delay)
    else:
        assert math.fsum(design.time_delay_filter(1j * frequencies, delay=delay).gains) == pytest.approx(1)


def test_a_channel_of_high_order_still_has_unit_static_gain():
    with pytest.warns(FlexcraftWarning, match="off by about"):
        law = design.decouple(modes(range(6), 0.005), 0.2)
    # At rest only the rigid mode is displaced, so the force F x + G v must vanish.
    assert float(-Fraction(law.feedforward[0, 0]) / Fraction(law.feedback[0, 0])) == pytest.approx(1)


@pytest.mark.parametrize("target", [[np.cos(0.5), 0, np.sin(0.5), 0], [0.8, 0.36, 0.48, 0]])
def test_a_slender_body_turns(target):
    turn = design.minimum_time_turn([1, 1000, 1000], target, torque=1, starts=1)
    rig = Diagram()
    rig.add("command", turn)
    rig.add("hub", blocks.RigidHub(1, [1, 1000, 1000]))
    rig.connect("command", "hub.torque")
    run = simulate(rig, turn.duration, rtol=1e-11, atol=1e-13)
    assert np.abs(turn.level).max() <= 1 and np.abs(run["hub.rate"][-1]).max() < 1e-6
    assert abs(run["hub.attitude"][-1] @ target) > 1 - 1e-10
    assert turn.duration <= 1.001 * 2 * np.sqrt(1000 * 2 * np.arccos(target[0]))


@pytest.mark.parametrize("poles", [[-1] * 5, [-30] * 6, [-0.02] * 8, [2] * 5, [-0.1 + 2j, -0.1 - 2j] * 4])
def test_a_pole_that_is_repeated_often_is_not_doubled(poles):
    below = np.poly(poles).real
    system = control.tf([[[1]], [[1, 3]]], [[below], [below]])
    block, s = blocks.from_control(system), (0.5 + 1j) * abs(poles[0])
    assert len(block.A) == len(poles)
    assert block.C @ np.linalg.solve(s * np.eye(len(poles)) - block.A, block.B) == pytest.approx(
        system(s), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("default", [0.1, True, None])
def test_the_default_timebase_of_python_control_changes_nothing(default, monkeypatch):
    mass, lags = (
        control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0, dt=0),
        control.tf(4, [1, 3, 3, 1], dt=0),
    )
    monkeypatch.setitem(control.config.defaults, "control.default_dt", default)
    loop = ring(plant=blocks.from_control(lags), law=blocks.Gain(-1.0))
    made = [
        design.closed_loop(mass, design.decouple(mass, 2)),
        modes([0, 1]),
        design.reference_model([1], 0.7, [[1]], position_weight=0.5),
        linearize(loop, "plant.u", "plant.y", minimal=True),
        loop_transfer(loop, "plant.u", frequencies=[1, 2]),
        reduce_model(lags, 2).system,
    ]
    assert [system.dt for system in made] == [0] * len(made)
    assert margins(lags).gain == pytest.approx(2) and disk_margins(lags).alpha == pytest.approx(
        0.3777, abs=1e-4
    )
    assert design.shaper_for(modes([0, 2])).delays == pytest.approx([0, np.pi / 2])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: design.decouple(modes([0]), polynomials=2), "polynomials must hold"),
        (
            lambda: design.without_actuators(design.decouple(modes([0]), 1), [], scale=2),
            "scale must be a dict",
        ),
        (lambda: design.without_actuators(design.decouple(modes([0]), 1), [[0], []]), "actuators"),
        (lambda: design.pole_allocation([1, 2], [[-1, -2], [-3]]), "poles must be complex"),
        (lambda: design.ModalForm([[0, 1], [2]], 0, [1], [1]), "frequencies"),
        (lambda: design.placement_map(lambda: modes([0]), (1, 1), [0, 1]), "plant_at must take 1 argument"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(ParameterError, match=words):
        call()
