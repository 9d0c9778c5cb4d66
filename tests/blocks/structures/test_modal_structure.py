import pickle

import numpy as np
import pytest
from frames import beam
from numpy.testing import assert_allclose
from scipy.linalg import expm

from flexcraft.blocks import ModalStructure, Step
from flexcraft.blocks.structures import Modes, Structure, free_free_beam_modes
from flexcraft.core import Diagram, FlexcraftError
from flexcraft.solvers import linearize, simulate

TIGHT = {"rtol": 1e-10, "atol": 1e-12}


def driven(block, force=None):
    diagram = Diagram("rig")
    diagram.add("plant", block)
    if force is not None:
        diagram.add("load", Step(after=force, before=0 * np.array(force)))
        diagram.connect("load", "plant.force")
    return diagram


@pytest.mark.parametrize("seed", range(2))
def test_follows_the_physical_equations(seed):
    rng = np.random.default_rng(seed)
    a, b, c, g = rng.normal(size=(4, 4, 4))
    M, K, C, G = a @ a.T + np.eye(4), b[:, :3] @ b[:, :3].T, c @ c.T / 10, g - g.T
    start, force = rng.normal(size=8), np.array([0, 2.0, 0, -1])
    block = ModalStructure(
        Structure(M, K, damping=C, gyroscopic=G),
        inputs=[1, 3],
        outputs=range(4),
        initial_position=start[:4],
        initial_velocity=start[4:],
    )
    run = simulate(driven(block, force[[1, 3]]), [0, 3], **TIGHT)
    system = np.zeros((9, 9))
    system[:4, 4:8], system[4:8] = np.eye(4), np.linalg.solve(M, np.c_[-K, -C - G, force])
    state = expm(3 * system) @ np.r_[start, 1]
    z, rate = state[:4], state[4:8]
    assert_allclose(run["plant.position"][-1], z, atol=1e-8)
    assert_allclose(run["plant.velocity"][-1], rate, atol=1e-8)
    assert_allclose(run["plant.acceleration"][-1], (system @ state)[4:8], atol=1e-8)
    assert run["plant.energy"][-1] == pytest.approx((rate @ M @ rate + z @ K @ z) / 2)


def test_input_and_output_shapes_are_separate():
    block = ModalStructure(
        Modes([0, 2], np.eye(2)), input_shapes=[1, 3], output_shapes=[2, -5], damping_ratio=0.1
    )
    plant = linearize(driven(pickle.loads(pickle.dumps(block))), ["plant.force"], ["plant.position"])
    s = 1.5j
    assert plant(s) == pytest.approx(2 / s**2 - 15 / (s**2 + 0.4 * s + 4))


def test_damping_ratio_changes_between_runs():
    rig = driven(ModalStructure(Structure(1, 4), initial_position=1))
    run = simulate(rig, [0, 1], parameters={"plant.damping_ratio": 1}, **TIGHT)
    assert run["plant.position"][-1] == pytest.approx(3 * np.exp(-2))


def test_unstable_mode_grows():
    block = ModalStructure(Structure(1, -4, allow_unstable=True), initial_position=1)
    assert simulate(driven(block), [0, 1], **TIGHT)["plant.position"][-1] == pytest.approx(np.cosh(2))


def test_named_initial_position_is_a_static_pull():
    block = ModalStructure(
        beam(elements=2).assemble(), inputs=["tip.y", "root_tip_1.y", "tip.z"], initial_position={"tip.y": 1}
    )
    assert_allclose(simulate(driven(block), [0, 1e-6])["plant.position"][0], [1, 5 / 16, 0], atol=1e-9)


def test_named_initial_velocity_is_a_blow():
    block = ModalStructure(Structure([1, 2], [[1, -1], [-1, 1]]), initial_velocity={1: 3})
    assert_allclose(simulate(driven(block), [0, 1e-6])["plant.velocity"][0], [0, 3], atol=1e-9)


def test_a_thousand_modes():
    ends = {"a": 0, "b": 1}
    modes = free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=998, stations=ends)
    modes = modes.replace(frequencies=np.linspace(1, 5, 1000))
    run = simulate(driven(ModalStructure(modes, inputs="a.y", outputs="b.y"), 1.0), [0, 2], **TIGHT)
    omega = modes.frequencies
    expected = np.sum(modes.at("a.y") * modes.at("b.y") * (1 - np.cos(2 * omega)) / omega**2)
    assert run["plant.position"][-1] == pytest.approx(expected, abs=1e-7)


PAIR = Modes([0, 2], [[1, 1], [1, -1], [1, 0]], names=["a", "b", "c"])


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: ModalStructure([1, 2]), r"Modes\(frequencies, shapes\)"),
        (lambda: ModalStructure(PAIR, inputs="d"), "No coordinate or node is named 'd'"),
        (lambda: ModalStructure(PAIR, inputs="a", input_shapes=[1, 1]), "not both"),
        (lambda: ModalStructure(PAIR, inputs=np.eye(2)), "as input_shapes"),
        (lambda: ModalStructure(PAIR, inputs=[[0, 1], [1, 0]]), "as input_shapes"),
        (lambda: ModalStructure(PAIR, output_shapes=[1, 2, 3]), "each of the 2 modes"),
        (lambda: ModalStructure(PAIR, damping_ratio=-0.1), "none negative"),
        (lambda: ModalStructure(PAIR, initial_position=[1, 2]), "must have 3 elements"),
        (lambda: ModalStructure(PAIR, initial_position={"a": 1, "b": 1, "c": 0}), "cannot take"),
        (lambda: Modes([1, 2], np.ones((2, 3))), "each of the 2 frequencies"),
        (lambda: Modes([1], [[1]], name=["a"]), "Did you mean names"),
        (lambda: Modes([1, 2], np.eye(2), gyroscopic=np.eye(2)), "skew"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(FlexcraftError, match=message):
        misuse()
