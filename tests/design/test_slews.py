import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from flexcraft.blocks import (
    BangBang,
    Constant,
    EndGameBlend,
    Lag,
    QuaternionFeedback,
    RigidHub,
    SlewFeedforward,
    Sum,
)
from flexcraft.core import DesignError, Diagram, ParameterError, angle_between, quaternion_from_axis_angle
from flexcraft.design import minimum_time_slew, minimum_time_turn, time_delay_filter
from flexcraft.solvers import simulate

SPACECRAFT = [1936.48, 1936.48, 3072.96]  # Singh and Vadali (1993); the target is assumed
TARGET = [0.5, 0.5, 0.5, 0.5]


def end_of(slew):
    """Angle, rate and lagged torque after the last command, by matrix exponentials."""
    A, state = np.diag([1, 1 / slew.inertia, 0], k=1), np.zeros(4)
    if slew.time_constant:
        A[2, 2:] = np.array([-1, 1]) / slew.time_constant
    for length, command in zip(np.diff(slew.times, prepend=0), slew.commands, strict=True):
        state[3 if slew.time_constant else 2] = command
        state = expm(A * length) @ state
    return state[: 3 if slew.time_constant else 2]


def flown(turn, inertia, rate=(0, 0, 0)):
    """The final attitude and rate, by SciPy on the rotation matrix."""

    def slope(t, state, torque):
        axes, w = state[:9].reshape(3, 3), state[9:]
        return [*np.cross(axes, w).ravel(), *np.linalg.solve(inertia, torque - np.cross(w, inertia @ w))]

    state, edges = np.r_[np.eye(3).ravel(), rate], np.unique([0, *turn.switch_times.ravel(), turn.duration])
    for span in zip(edges[:-1], edges[1:], strict=True):
        torque = turn.level * (-1) ** np.sum(turn.switch_times <= span[0], axis=1)
        state = solve_ivp(slope, span, state, "DOP853", args=(torque,), rtol=1e-11, atol=1e-12).y[:, -1]
    return np.roll(Rotation.from_matrix(state[:9].reshape(3, 3)).as_quat(), 1), state[9:]


@pytest.mark.parametrize(("degrees", "torque", "printed"), [(30, 20, 2.77), (180, 20, 6.58), (180, 60, 3.85)])
def test_scole_rolls_take_the_printed_time(degrees, torque, printed):
    slew = minimum_time_slew(np.radians(degrees), 65.937, torque, time_constant=0.1)
    assert slew.duration == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_slew_ends_at_rest_on_target(seed):
    rng = np.random.default_rng(seed)
    angle, (inertia, torque, lag) = rng.normal(), 10 ** rng.uniform(-1.5, 1, 3)
    lag *= seed % 4 > 0
    free = minimum_time_slew(angle, inertia, torque, time_constant=lag)
    period = free.duration / rng.uniform(1, 40)
    sampled = minimum_time_slew(angle, inertia, torque, time_constant=lag, period=period)
    for slew in (free, sampled):
        assert end_of(slew) == pytest.approx([angle, 0, 0][: 3 if lag else 2], abs=1e-8)
        assert abs(slew.commands).max() <= torque
    assert sampled.times / period == pytest.approx(np.round(sampled.times / period))
    assert free.duration <= sampled.duration < free.duration + 2 * period


@pytest.mark.parametrize("lag", [0, 0.3])
def test_feedforward_rolls_a_body_about_an_axis_that_is_not_principal(lag):
    inertia, axis = np.array([[66, 0, 7.4], [0, 89, 2.1], [7.4, 2.1, 88]]), np.array([2, 1, 2]) / 3
    craft = Diagram()
    craft.add("slew", minimum_time_slew(2.0, axis @ inertia @ axis, 20, time_constant=lag).replace(at=1))
    craft.add("load", SlewFeedforward(3 * axis, inertia))
    craft.add("hub", RigidHub(24, inertia))
    craft.add("actuator", Lag(time_constant=0.3))
    craft.connect("slew.command", "actuator")
    craft.connect("slew.rate", "load.rate")
    craft.connect("slew.acceleration", "load.acceleration")
    craft.connect("load.torque", "hub.torque")
    run = simulate(craft, np.linspace(0, 10, 21), rtol=1e-10, atol=1e-12)
    wanted = [quaternion_from_axis_angle(axis, angle) for angle in run["slew.angle"]]
    assert angle_between(run["hub.attitude"], wanted).max() < 1e-7
    assert run["slew.angle"][[2, -1]] == pytest.approx([0, 2])
    assert run["slew.torque"] == pytest.approx(run["actuator.y" if lag else "slew.command"], abs=1e-7)


def test_the_feedforward_force_keeps_an_offset_mass_on_its_circle():
    rig = Diagram()
    rig.add("load", SlewFeedforward([0, 0, 1], [1, 9, 9], first_moment=[6, 0, 1]))
    for port, value in (("rate", 2), ("acceleration", 5)):
        rig.add(port, Constant(value))
        rig.connect(port, f"load.{port}")
    assert simulate(rig, 1)["load.force"][-1] == pytest.approx([-6 * 2**2, 6 * 5, 0])


def test_the_end_game_fades_feedback_in():
    rig = Diagram()
    rig.add("open", BangBang([1, -2], [[1], [4]], 4))
    rig.add("feedback", Constant([32, 0]))
    rig.add("blend", EndGameBlend(at=2, duration=4))
    rig.connect("open", "blend.open_loop")
    rig.connect("feedback", "blend.feedback")
    blended = simulate(rig, [0, 2, 3, 4, 6, 9])["blend.y"]
    assert pytest.approx(np.array([[1, -1, 4, 16, 32, 32], [-2, -2, -2, 0, 0, 0]])) == blended.T


def test_a_half_turn_is_quicker_than_about_its_eigenaxis():
    turn = minimum_time_turn([1, 1, 1], [0, 0, 0, 1], 1, starts=4)
    assert turn.duration == pytest.approx(3.243, abs=5e-4)
    assert minimum_time_slew(np.pi, 1, 1).duration == pytest.approx(3.5449, abs=1e-4)
    assert np.sum(turn.switch_times < turn.duration) == 5


def test_the_turn_of_singh_and_vadali():
    """The times are from an independent calculation. Slower local optima exist, such as 52.11 s."""
    turn = minimum_time_turn(SPACECRAFT, TARGET, 5)
    assert turn.level.tolist() == [5, -5, 5]
    wanted = [[26.4367, 47.1160], [2.5819, 23.2611], [24.8489, 49.6978]]
    assert turn.switch_times == pytest.approx(np.array(wanted), abs=0.005)


def test_the_turn_with_a_filter_in_the_design():
    turn = minimum_time_turn(
        SPACECRAFT, TARGET, 5, shaper=time_delay_filter(-0.0381 / np.pi + 0.5876j, repeat=4)
    )
    wanted = [[25.9483, 47.0833], [2.5951, 23.7292], [24.8363, 49.6726]]  # for the printed gains, as here
    assert turn.switch_times == pytest.approx(np.array(wanted), abs=0.005)


@pytest.mark.parametrize("seed", range(2))
def test_a_random_tumbling_body_comes_to_rest_on_target(seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    inertia, rate, target = (
        axes * rng.uniform(20, 40, 3) @ axes.T,
        0.05 * rng.normal(size=3),
        rng.normal(size=4),
    )
    craft = Diagram()
    craft.add("bus", RigidHub(10, inertia, rate))
    ports = ("bus.torque", "bus.attitude", "bus.rate")
    attitude, left = flown(minimum_time_turn(craft, target, [1, 2, 1], ports=ports, starts=4), inertia, rate)
    assert angle_between(attitude, target) < 1e-6 and abs(left).max() < 1e-7


def test_no_turn_takes_no_time():
    assert minimum_time_turn([1, 2, 2], [-1, 0, 0, 0], 1).duration == 0
    assert minimum_time_slew(0, 1, 1, time_constant=1).duration == 0


def test_a_target_out_of_reach_is_reported():
    craft = Diagram()
    craft.add("hub", RigidHub(1, [1, 1, 1]))
    craft.add("home", Constant([1, 0, 0, 0]))
    craft.add("spring", QuaternionFeedback(stiffness=8, damping=4))
    craft.add("sum", Sum("++"))
    craft.connect("home", "spring.target")
    craft.connect("hub.attitude", "spring.attitude")
    craft.connect("hub.rate", "spring.rate")
    craft.connect("spring.torque", "sum.u1", "hub.torque")
    with pytest.raises(DesignError, match="did not converge from any of 2 starts"):
        minimum_time_turn(craft, TARGET, 3, ports=("sum.u2", "hub.attitude", "hub.rate"), starts=2)


def test_a_plant_that_the_torque_does_not_reach():
    craft = Diagram()
    craft.add("hub", RigidHub(1, [1, 1, 1]))
    with pytest.raises(DesignError, match="does not turn"):
        minimum_time_turn(craft, TARGET, 1, ports=("hub.force", "hub.attitude", "hub.rate"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: minimum_time_slew(1, 1, 0), "torque must be positive"),
        (lambda: minimum_time_turn([1, 1, 1], [0, 0, 0, 0], 1), "target is zero"),
        (lambda: minimum_time_turn([1, -1, 1], TARGET, 1), "inertia"),
        (lambda: BangBang(1, [2, 1], 3), "must rise"),
        (lambda: BangBang([1, 1], [1, 2], 3), "one list of switch times for each"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ParameterError, match=words):
        call()
