"""Finite-element and imported models in a floating frame."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigh
from vibration import frequencies, on

from flexcraft.blocks import FixedBase, FlexibleBeam, FlexibleBody, MovingBase, RigidBody, RigidHub, Source
from flexcraft.blocks.structures import Frame, read_structure
from flexcraft.core import ParameterError, skew
from flexcraft.solvers import flatten, simulate
from flexcraft.solvers._compiler._model import compiled

INBOARD = Path(__file__).parents[4] / "shared" / "samples" / "inboard.op4"
SECTION = {"EI": (30, 20), "GJ": 5, "mass_per_length": 1, "polar_inertia": 1e-5}


def boom(end=(2, 0, 0)):
    frame = Frame()
    frame.node("root", [0, 0, 0])
    frame.node("tip", end)
    frame.beam("root", "tip", EA=1e8, elements=16, **SECTION)
    return frame.assemble()


def test_a_frame_stiffens_under_spin_as_a_rotating_cantilever_does():
    body = FlexibleBody(boom().to_body("root", modes=10))
    unit = np.sqrt(30 / 2**4)
    found = frequencies(on(MovingBase(rate=[0, 0, 6 * unit]), body=body), only="body") / unit
    assert body.missing_terms == []
    assert found[[1, 3]] == pytest.approx([7.3604, 26.8091], rel=2e-4)


def test_a_frame_and_a_beam_tumble_alike_with_a_mass_on_the_tip():
    def tumble(arm, **placement):
        craft = on(RigidHub(5, [4, 5, 6], rate=[0.5, -0.4, 0.8]))
        craft.add("arm", arm)
        craft.attach("arm", "base", at=[0.5, 0.2, 0], **placement)
        craft.add("weight", RigidBody(0.2, 0))
        craft.attach("weight", "arm.tip")
        return simulate(craft, np.linspace(0, 5, 11), rtol=1e-9, atol=1e-11)

    beam = tumble(FlexibleBeam(2, SECTION["EI"], 1, modes=2, polar_inertia=1e-5), axis=[2, 1, 2])
    frame = tumble(FlexibleBody(boom(np.array([2, 1, 2]) * 2 / 3).to_body("root", modes=4, stations=["tip"])))
    assert np.abs(beam["arm.tip_deflection"]).max() > 0.02
    np.testing.assert_allclose(frame["weight.position"], beam["weight.position"], rtol=0, atol=2e-5)
    np.testing.assert_allclose(frame["base.rate"], beam["base.rate"], rtol=0, atol=2e-5)


def test_modal_damping_and_a_body_without_modes():
    damped = FlexibleBody(boom().to_body("root", modes=2, damping_ratio=0.6))
    assert frequencies(on(FixedBase(), body=damped)) == pytest.approx(0.8 * damped.body.frequencies)
    rigid = on(FixedBase(gravity=[0, 0, -10]), body=FlexibleBody(boom().to_body("root", modes=0)))
    assert simulate(pickle.loads(pickle.dumps(rigid)), 1)["base.reaction_torque"][0] == pytest.approx(
        [0, 20, 0]
    )


@pytest.mark.skipif(not INBOARD.exists(), reason="the sample Nastran file is not beside the checkout")
def test_an_imported_model_on_a_hub_has_the_poles_of_the_assembled_matrices_and_slews():
    op4 = pytest.importorskip("pyyeti.nastran.op4")
    matrices = op4.read(str(INBOARD))
    mass, stiffness = matrices["mxx"], matrices["kxx"]
    at, hub_mass, hub_inertia = np.array([40.0, -100, 60]), 2.0, [2e5, 3e5, 4e5]

    # The boundary grids, from the first one. The second has its own axes: x, y, z along y, z, x.
    places = np.array([[0, 0, 0], [0, 300, 0], [0, 300, -300], [0, 0, -300]])
    axes = [np.eye(3), np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]), np.eye(3), np.eye(3)]
    follow = np.zeros((32, 14))
    follow[24:, 6:] = np.eye(8)
    for grid, (place, turn) in enumerate(zip(places, axes, strict=True)):
        follow[6 * grid : 6 * grid + 6, :6] = np.block([[turn, -turn @ skew(at + place)], [0 * turn, turn]])
    assembled = follow.T @ mass @ follow + np.diag([hub_mass] * 3 + hub_inertia + [0] * 8)
    exact = np.sqrt(eigh(follow.T @ stiffness @ follow, assembled, eigvals_only=True)[6:])

    body = FlexibleBody(read_structure(INBOARD, mass="mxx", stiffness="kxx").to_body(range(24)))
    craft = on(RigidHub(hub_mass, hub_inertia))
    craft.add("payload", body)
    craft.attach("payload", "base", at=at)
    assert len(body.missing_terms) == 4
    assert body.body.frequencies[:3] / (2 * np.pi) == pytest.approx([6.1293, 6.1301, 23.6319], abs=1e-4)
    np.testing.assert_allclose(frequencies(craft, floor=1), exact, rtol=1e-7)

    craft.add("jets", Source(lambda t: np.where(t < 2, 2e5, 0) * np.array([1, 0, 1])))
    craft.connect("jets", "base.torque")
    run = simulate(craft, [0, 2.5, 5], rtol=1e-10, atol=1e-12)
    assert run["base.attitude"][-1, 0] < 0.8
    assert run["base.angular_momentum"][2] == pytest.approx(run["base.angular_momentum"][1], rel=1e-8)
    assert run["base.energy"][2] == pytest.approx(run["base.energy"][1], rel=1e-8)


def test_bad_bodies():
    with pytest.raises(ParameterError, match="to_body"):
        FlexibleBody(boom())
    body = boom().to_body("root", modes=2)
    with pytest.raises(ParameterError, match="positive definite"):
        FlexibleBody(dataclasses.replace(body, modal_mass=np.diag([1, 0])))
    with pytest.raises(ParameterError, match="symmetric"):
        FlexibleBody(dataclasses.replace(body, modal_stiffness=[[1, 1], [0, 1]]))


def test_a_body_released_from_its_first_mode_rings_at_the_cantilever_frequency():
    body = FlexibleBody(boom().to_body("root", modes=2), stiffening=False, initial_shape=[0.01, 0])
    run = simulate(on(FixedBase(), body=body), 2)
    frequency = 3.516015 * np.sqrt(20 / 2**4)
    expected = np.outer(np.cos(frequency * run.t), [0.01, 0])
    assert run["body.q"] == pytest.approx(expected, abs=1e-7)
    assert run["body.q_acceleration"] == pytest.approx(-(frequency**2) * expected, abs=2e-6)
    with pytest.raises(ParameterError, match="initial_shape must have 2 elements"):
        body.replace(initial_shape=[1, 2, 3])


def test_frequencies_and_damping_are_scaled_or_set():
    body = boom().to_body("root", modes=2, damping_ratio=0.6)

    def ringing(**options):
        return frequencies(on(FixedBase(), body=FlexibleBody(body, **options)))

    assert ringing(frequency_scale=[0.5, 2]) == pytest.approx(0.8 * body.frequencies * [0.5, 2])
    assert ringing(frequencies=[1, 7], frequency_scale=2) == pytest.approx([1.6, 11.2])
    assert ringing(frequencies=[1, 7], damping_ratio=[0.8, 0]) == pytest.approx([0.6, 7])
    mixed = dataclasses.replace(body, modal_stiffness=[[5, 1], [1, 9]], modal_damping=None)
    found = frequencies(on(FixedBase(), body=FlexibleBody(mixed, frequency_scale=3)))
    assert found == pytest.approx(3 * np.sqrt(7 + np.sqrt(5) * np.array([-1, 1])))
    with pytest.raises(ParameterError, match="not diagonal"):
        FlexibleBody(mixed, damping_ratio=0.1)
    with pytest.raises(ParameterError, match="each of the 2 modes"):
        FlexibleBody(body, frequencies=3)


def test_swapping_a_body_rebuilds_only_if_more_than_its_stiffness_and_damping_differ():
    body = boom().to_body("root", modes=3, stations=["tip"], damping_ratio=0.01)
    hub = RigidHub(5, [4, 5, 6], rate=[0.5, -0.4, 0.8])
    model = flatten(on(hub, arm=FlexibleBody(body)))
    tip = dataclasses.replace(body.stations["tip"], shapes=2 * body.stations["tip"].shapes)
    for changes, kept in [
        ({"modal_stiffness": 1.3 * body.modal_stiffness, "modal_damping": 5 * body.modal_damping}, True),
        ({"modal_stiffness": body.modal_stiffness + 1}, False),
        ({"modal_damping": None}, False),
        ({"mass": 2.5}, False),
        ({"stations": {"tip": tip}}, False),
    ]:
        other = dataclasses.replace(body, **changes)
        assert (compiled(model).with_parameters({"arm.body": other})[0] is compiled(model)) == kept
        swapped = simulate(model, 1, parameters={"arm.body": other})["arm.tip_deflection"]
        anew = simulate(on(hub, arm=FlexibleBody(other)), 1)["arm.tip_deflection"]
        np.testing.assert_allclose(swapped, anew, rtol=0, atol=1e-13)
