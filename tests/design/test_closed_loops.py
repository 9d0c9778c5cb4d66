"""Designs flown on diagrams."""

import control
import numpy as np
import pytest
from scipy.linalg import eigh, expm

from flexcraft.blocks import (
    AdaptiveController,
    Constant,
    FlexibleBeam,
    Lag,
    ModalFeedback,
    QuaternionFeedback,
    RigidHub,
    Select,
    StateSpace,
    Step,
)
from flexcraft.core import Diagram, FlexcraftError, ParameterError
from flexcraft.design import (
    ModalForm,
    command_generator_tracker,
    decouple,
    lyapunov_gains,
    modal_actuation,
    modal_filter,
    pole_allocation,
    reference_model,
    root_estimates,
    shaper_for,
)
from flexcraft.solvers import flatten, linearize, simulate


def block(system, **options):
    return StateSpace(system.A, system.B, system.C, system.D, **options)


def pointing(inertia, gains):
    craft = Diagram()
    craft.add("hub", RigidHub(100, inertia, pinned=True))
    craft.add("law", QuaternionFeedback(*gains))
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "hub.torque")
    return craft


def test_lyapunov_gains_give_every_axis_the_chosen_poles():
    inertia = [[30, 2, -1], [2, 40, 3], [-1, 3, 50]]
    craft = pointing(inertia, lyapunov_gains(inertia, 2, 0.6))
    craft.add("command", Constant([1, 0, 0, 0]))
    craft.connect("command", "law.target")
    poles = linearize(craft, ["hub.torque"], ["hub.rate"]).poles()
    assert poles[poles.imag > 0] == pytest.approx([-1.2 + 1.6j] * 3)


def test_a_shaper_made_from_a_diagram_stills_its_beam():
    def ringing(shaper):
        craft = Diagram()
        craft.add("hub", RigidHub(100, [50, 50, 50], pinned=True))
        craft.add("beam", FlexibleBeam(length=5, EI=200, mass_per_length=1, modes=2))
        craft.attach("beam.root", "hub")
        if shaper is None:
            return shaper_for(craft, ["hub.torque"], ["hub.rate"])
        craft.add("command", Step([0, 0, 1e-3], at=1))
        craft.add("shaper", shaper)
        craft.connect("command", "shaper", "hub.torque")
        run = simulate(craft, np.linspace(0, 12, 121), rtol=1e-10, atol=1e-14)
        return np.ptp(run["hub.angular_acceleration"][60:, 2])

    shaper = ringing(None)
    assert len(shaper.delays) == 4  # both bending planes have the same two frequencies
    assert ringing(shaper) < 1e-5 * ringing(shaper.replace(delays=[0], gains=[1]))


def test_root_estimates_straight_from_a_linearized_diagram():
    craft = Diagram()
    craft.add("hub", RigidHub(100, [50, 60, 70]))
    craft.add("beam", FlexibleBeam(length=5, EI=200, mass_per_length=1, modes=2))
    craft.attach("beam.root", "hub")
    plant = linearize(craft, ["hub.torque"], ["hub.attitude"])[1:, :]
    exact = np.linalg.eigvals(plant.A - 0.5 * plant.B @ plant.C @ plant.A)
    estimates = root_estimates(plant, (0, 0.5))[3:]
    nearest = exact[abs(estimates[:, None] - exact).argmin(axis=1)]
    assert len(estimates) == 4 and estimates.real == pytest.approx(nearest.real, rel=1e-3)


def test_a_decoupled_command_moves_one_output():
    rng = np.random.default_rng(0)
    plant = ModalForm([0, 1, 3], 0, rng.normal(size=(3, 3)), rng.normal(size=(3, 3))).system()
    loop = Diagram()
    loop.add("plant", block(plant))
    loop.add("law", decouple(plant, 2))
    loop.add("command", Constant([0, 1, 0]))
    loop.connect("command", "law.command")
    loop.connect("plant.x", "law.state")
    loop.connect("law.control", "plant.u")
    run = simulate(loop, np.linspace(0, 4, 9), rtol=1e-10, atol=1e-12)
    critical = 1 - (1 + 2 * run.t) * np.exp(-2 * run.t)
    assert run["plant.y"] == pytest.approx(np.outer(critical, [0, 1, 0]), abs=1e-8)


def test_modal_feedback_through_lagging_actuators_moves_only_the_controlled_modes():
    M, K = np.diag([1.0, 2, 3]), np.array([[9.0, -4, 0], [-4, 7, -3], [0, -3, 3]])
    squares, shapes = eigh(K, M)
    A = np.block([[np.zeros((3, 3)), np.eye(3)], [-np.linalg.solve(M, K), np.zeros((3, 3))]])
    B = np.vstack([np.zeros((3, 3)), np.linalg.inv(M)])
    gains = pole_allocation(np.sqrt(squares[:2]), [-1 + 1j, -2 + 3j], time_constant=0.25)
    low = shapes[:, :2]
    loop = Diagram()
    loop.add("plant", StateSpace(A, B, np.vstack([np.eye(6), A[3:]]), np.vstack([np.zeros((6, 3)), B[3:]])))
    loop.add("law", ModalFeedback(gains, modal_actuation(low, mass=M), filter=modal_filter(low, mass=M)))
    loop.add("actuators", Lag(time_constant=0.25))
    for first, port in ((0, "position"), (3, "rate"), (6, "acceleration")):
        loop.add(port, Select([first, first + 1, first + 2]))
        loop.connect("plant.y", port, f"law.{port}")
    loop.connect("law.control", "actuators", "plant.u")
    poles = linearize(loop, ["plant.u"], ["plant.y"]).poles()
    assert np.sort_complex(poles[poles.imag > 1e-3]) == pytest.approx(
        [-2 + 3j, -1 + 1j, 1j * squares[2] ** 0.5]
    )


def following(plant, model, law, command):
    loop = Diagram()
    for name, part in {"plant": plant, "model": model, "law": law, "command": command}.items():
        loop.add(name, part)
    loop.connect("command", "model.u")
    loop.connect("command", "law.model_input")
    loop.connect("model.y", "law.model_output")
    loop.connect("model.x", "law.model_state")
    loop.connect("plant.y", "law.measured")
    loop.connect("law.control", "plant.u")
    return loop


@pytest.mark.parametrize("seed", range(3))
def test_the_adaptive_law_makes_an_unknown_structure_follow_a_smaller_model(seed):
    rng = np.random.default_rng(seed)
    plant = reference_model([0, 1, 2.5], 0.2, rng.normal(size=(2, 3)), position_weight=0.5)
    model = reference_model([1, 2], 0.7, np.eye(2), position_weight=0.5)
    law = AdaptiveController(2, 100, 10, model_states=4, model_inputs=2)
    times = np.linspace(0, -20 / plant.zeros().real.max(), 201)  # at high gain the slowest zero sets the pace
    run = simulate(following(block(plant), block(model), law, Constant([1, -2])), times)
    assert run["law.gain"].shape == (201, 2, 8)
    assert abs(run["law.error"][-20:]).max() < 1e-4 * abs(run["model.y"]).max()


def test_with_no_adaptation_the_law_is_the_fixed_gain_tracker():
    plant = reference_model([1, 3], 0.01, [[1, 0.5]], position_weight=0.5)
    model = reference_model([2], 0.7, [[1]], position_weight=0.5)
    tracker = command_generator_tracker(plant, model)
    law = AdaptiveController(1, 0, model_states=2, model_inputs=1, initial=tracker.gain(4))
    loop = following(block(plant), block(model), law, Constant(1))
    run = simulate(loop, [0, 1, 2, 3], rtol=1e-10, atol=1e-12)
    closed = control.feedback(plant, 4).A
    wanted = [(plant.C @ expm(closed * t) @ tracker.S12).item() for t in run.t]
    assert run["law.error"] == pytest.approx(wanted, abs=1e-8)


def test_the_gain_follows_its_equation_and_leakage_bounds_it():
    weights = np.array([[2.0, 1], [1, 3]])
    rig = Diagram()
    rig.add("offset", Constant([1, -2]))
    rig.add("law", AdaptiveController(2, weights, [5, 7], leakage=0.5))
    rig.connect("offset", "law.measured")
    model, error = flatten(rig), np.array([-1, 2])
    run = simulate(model, [0, 4], rtol=1e-10)
    gain = np.outer(error, error) @ weights * (1 - np.exp(-2)) / 0.5
    assert run["law.gain"][-1] == pytest.approx(gain)
    assert run["law.control"][-1] == pytest.approx(gain @ error + (5 + 7 * 4) * error)
    drifting = simulate(model, [0, 4], parameters={"law.leakage": 0})["law.gain"][-1]
    assert drifting == pytest.approx(4 * np.outer(error, error) @ weights)


def test_controller_blocks_refuse_what_does_not_fit():
    with pytest.raises(ParameterError, match="model_inputs = 6"):
        AdaptiveController(2, np.ones(5), model_states=4)
    with pytest.raises(ParameterError, match="semidefinite"):
        AdaptiveController(2, [[1, 2], [2, 1]])
    with pytest.raises(ParameterError, match="actuation has 2 modes"):
        ModalFeedback(np.ones((3, 3)), np.eye(2))
    rig = Diagram()
    rig.add("motion", Constant(1))
    rig.add("law", ModalFeedback([1, 1, 1], [[1]]))
    rig.connect("motion", "law.position")
    rig.connect("motion", "law.rate")
    with pytest.raises(FlexcraftError, match="law.acceleration is not wired"):
        flatten(rig)
