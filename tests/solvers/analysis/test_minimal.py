"""Minimal and reduced models, on systems whose order is known by construction."""

import control
import numpy as np
import pytest
from loops import held_hub
from scipy.linalg import block_diag

from flexcraft import blocks as b
from flexcraft.core import DesignError, Diagram, ParameterError
from flexcraft.design import ModalForm
from flexcraft.solvers import linearize, loop_transfer, margins, reduce_model, trim


def minimal(system):
    rig = Diagram("rig")
    rig.add("plant", b.from_control(system))
    rig.expose("u", "plant.u")
    return linearize(rig, "u", "plant.y", minimal=True)


def with_wings(craft, axes, modes=2, damping_ratio=0.01, EI=2000):
    for k, axis in enumerate(axes):
        beam = b.FlexibleBeam(length=10, EI=EI, mass_per_length=1, modes=modes, damping_ratio=damping_ratio)
        craft.add(f"wing{k}", beam)
        craft.attach(f"wing{k}.root", "hub", at=axis, axis=axis)
    return craft


def star(count, turn=0.0):
    return [[np.cos(angle), np.sin(angle), 0] for angle in turn + 2 * np.pi * np.arange(count) / count]


@pytest.mark.parametrize(
    ("axes", "modes", "damping_ratio"), [(star(2), 2, 0.01), (star(3, 0.3), 3, 0), (star(4, 1.0), 6, 0.002)]
)
def test_one_axis_of_a_symmetric_craft_has_one_mode_for_each_of_a_wing(axes, modes, damping_ratio):
    craft = Diagram("craft")
    craft.add("hub", b.RigidHub(500, [1000, 1000, 1200]))
    ports = with_wings(craft, axes, modes, damping_ratio), "hub.torque[2]", "hub.attitude[z]"
    whole, small = linearize(*ports), linearize(*ports, minimal=True)
    assert small.nstates == 2 + 2 * modes and small.output_labels == whole.output_labels
    assert [small(s) for s in (1e-3j, 2j, 30j)] == pytest.approx(
        [whole(s) for s in (1e-3j, 2j, 30j)], rel=1e-7, abs=0
    )
    assert (small.poles() == 0).sum() == 2
    assert control.lqr(small, np.eye(small.nstates), 1)[2].real.max() < 0


@pytest.mark.parametrize("between", [{}, {"computer": b.ZeroOrderHold(0.1)}])
def test_a_closed_loop_has_a_static_gain_and_a_norm(between):
    craft = with_wings(held_hub(400, 900, [1000] * 3, **between), star(2, 0.4))
    loop = linearize(craft, "hub.torque[2]", "hub.attitude[z]", minimal=True)
    assert loop.nstates == 6 and loop.dt == (0.1 if between else 0)
    assert loop.dcgain() == pytest.approx(2 / 400) and np.isfinite(control.norm(loop, 2, method="scipy"))
    assert control.step_info(loop)["SteadyStateValue"] == pytest.approx(2 / 400)
    small = loop_transfer(craft, "law.torque[2]" if not between else "computer.y[2]", minimal=True)
    assert margins(small).phase_degrees == pytest.approx(margins(craft, "hub.torque[2]").phase_degrees)


@pytest.mark.parametrize("weak", [1.0, 1e-5, 1e-9])
def test_weak_and_slow_modes_stay(weak):
    frequencies, gains = [0, 1e-4, 0.005, 1, 1, 1e5], np.array([1, weak, 1, weak, weak, weak])
    small = minimal(ModalForm(frequencies, 0.001, gains, gains).system())
    assert np.sort(np.abs(small.poles()))[::2] == pytest.approx([0, 1e-4, 0.005, 1, 1e5], rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_hidden_states_in_mixed_coordinates(seed):
    rng, period = np.random.default_rng(seed), 0.05 * (seed % 2)
    kinds = [
        [[0, 1], [0, 0]],
        [[-0.01, 3], [-3, -0.01]],
        [[0, 7], [-7, 0]],
        [[0.5]],
        [[-2, 1], [0, -2]],
        [[-40]],
    ]
    shown, unmoved, unseen = (
        block_diag(*(kinds[k] for k in rng.permutation(6)[:count])) for count in (4, 2, 2)
    )
    A, n, m = block_diag(shown, unmoved, unseen), len(shown), len(unmoved)
    B, C = rng.normal(size=(len(A), 1 + seed % 3)), rng.normal(size=(2, len(A)))
    B[n : n + m], C[:, n + m :] = 0, 0
    mix = np.linalg.qr(rng.normal(size=A.shape))[0] * 10 ** rng.uniform(-3, 3, len(A))
    system = control.ss(A, B, C, 0).sample(period) if period else control.ss(A, B, C, 0)
    back = np.linalg.inv(mix)
    small = minimal(control.ss(back @ system.A @ mix, back @ system.B, system.C @ mix, 0, period))
    assert small.nstates == n and small(0.3 + 2j) == pytest.approx(system(0.3 + 2j), rel=1e-7)


def test_states_keep_their_names_where_whole_ones_go():
    assert linearize(held_hub(40, 60), "hub.torque[0]", "hub.attitude[x]", minimal=True).state_labels == [
        "hub.attitude[x]",
        "hub.rate[0]",
    ]
    assert linearize(held_hub(40, 60), "hub.torque[0]", "hub.attitude[y]", minimal=True).nstates == 0


def test_a_subsystem_between_its_exposed_ports():
    servo = Diagram("servo")
    servo.add("error", b.Sum("+-"))
    servo.add("gain", b.Gain([2.0, 5.0]))
    servo.add("angle", b.Integrator(np.zeros(2)))
    servo.connect("error", "gain", "angle", "error.u2")
    servo.expose("target", "error.u1")
    servo.expose("y", "angle.y")
    assert linearize(servo, "target", "y")(1j) == pytest.approx(np.diag([2 / (1j + 2), 5 / (1j + 5)]))
    assert margins(servo, "angle.u[1]").phase_frequency == pytest.approx(5)
    assert trim(servo, {"target": [1, 3]})["y"] == pytest.approx([1, 3])
    assert "target_source" not in servo
    craft = held_hub(40, 60)
    craft.remove("command")
    craft.expose("target", "law.target")
    assert linearize(craft, "target[z]", "hub.attitude[z]")(1j) == pytest.approx(20 / (20 + 60j - 70))


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("period", [0, 0.01])
def test_a_reduced_model_keeps_its_bound_and_its_lasting_modes(period, static):
    rng, frequencies = np.random.default_rng(1), np.append(0, np.geomspace(1, 200, 20))
    shapes = rng.normal(size=(21, 2))
    plant = ModalForm(frequencies, [0, 0] + [0.01] * 19, shapes, shapes.T).system()
    plant += control.ss(0.3, [[1e-3, 0]], [[1e-3], [0]], 0)
    plant = plant.sample(period) if period else plant
    reduced = reduce_model(plant, 15, static=static)
    assert (reduced.system.nstates, reduced.exact_states, reduced.system.dt) == (15, 5, period)

    def error(w):
        point = np.exp(1j * w * period) if period else 1j * w
        return np.linalg.norm(plant(point) - reduced.system(point), 2)

    peak = max(map(error, [*frequencies[2:], *np.geomspace(0.011, 300, 50)]))
    assert reduced.hankel_values[10] <= peak <= reduced.error_bound
    assert (error(1e-3) < 1e-5) == static
    assert reduce_model(plant, error=reduced.error_bound * 1.001).system.nstates == 15
    assert reduced.plot().lines[0].get_ydata()[10] == reduced.error_bound


def test_reduction_refusals():
    with pytest.raises(DesignError, match="2 states are rigid"):
        reduce_model(control.tf(1, [1, 1, 0, 0]), 1)
    with pytest.raises(ParameterError, match="either order"):
        reduce_model(control.tf(1, [1, 1]))


@pytest.mark.parametrize("speck", [1e-17, 1e-40, 1e-90])
def test_a_speck_of_rounding_error_does_not_cost_the_rigid_mode(speck):
    A = np.array(
        [
            [0, 1, 0, 0, 0],
            [speck, 0, 0.4, 0.01, 0],
            [0, 0, 0, 1, 0],
            [speck, 0, -9, -0.1, 0],
            [0, 0, 0, 0, -1],
        ]
    )
    B, C = [[0], [1], [0], [-0.3], [1]], [[0.1, 0.5, 0, 0, 0]]
    system, clean = (control.ss(matrix, B, C, 0) for matrix in (A, np.where(speck == A, 0, A)))
    assert margins(system).phase_degrees == pytest.approx(margins(clean).phase_degrees, rel=1e-9)
    assert reduce_model(system, 4).system(0.2j) == pytest.approx(clean(0.2j), rel=1e-8)
