"""A child body from a table of modes."""

import numpy as np
import pytest
from scipy.linalg import eigh
from vibration import frequencies, on

from flexcraft.blocks import FixedBase, ModalAppendage, RigidBody, RigidHub
from flexcraft.blocks.structures import Station
from flexcraft.core import ParameterError, skew
from flexcraft.solvers import flatten, simulate
from flexcraft.solvers._compiler._model import compiled


def chain_of_masses(n, seed=0, **changes):
    """Return an appendage of random particles and modes, with a station, and its rigid mass matrix."""
    rng = np.random.default_rng(seed)
    masses, points = rng.uniform(0.5, 1, n + 3), rng.normal(size=(n + 3, 3)) + [2, 0, 0]
    rigid = np.vstack(
        [np.sqrt(m) * np.hstack([np.eye(3), -skew(p)]) for m, p in zip(masses, points, strict=True)]
    )
    shapes = np.linalg.qr(rng.normal(size=(len(rigid), n)))[0]
    center = masses @ points / masses.sum()
    table = {
        "mass": masses.sum(),
        "mass_center": center,
        "inertia": sum(-m * skew(p - center) @ skew(p - center) for m, p in zip(masses, points, strict=True)),
        "frequencies": np.geomspace(2, 20, n),
        "participation": shapes.T @ rigid,
        "stations": {"tip": Station(points[0], rng.normal(size=(6, n)))},
    }
    return ModalAppendage(**table | changes), rigid.T @ rigid


@pytest.mark.parametrize(("n", "carried"), [(1, 0), (5, 0), (5, 2), (30, 2), (30, 1e5)])
def test_poles_on_a_free_hub_are_those_of_the_assembled_matrices(n, carried):
    wing, rigid = chain_of_masses(n)
    craft, tip = on(RigidHub(30, [40, 50, 60]), wing=wing), wing.stations["tip"]
    if carried:
        craft.add("load", RigidBody(carried, 0))
        craft.attach("load", "wing.tip")
    reach = np.hstack([np.eye(3), -skew(tip.position), tip.shapes[:3]])
    mass = np.block(
        [[rigid + np.diag([30, 30, 30, 40, 50, 60]), wing.participation.T], [wing.participation, np.eye(n)]]
    )
    stiffness = np.diag(np.r_[np.zeros(6), wing.frequencies**2])
    exact = np.sqrt(eigh(stiffness, mass + carried * reach.T @ reach, eigvals_only=True)[6:])
    np.testing.assert_allclose(frequencies(craft, floor=1e-3), exact, rtol=1e-8)


def test_every_number_changes_without_a_rebuild():
    (wing, _), (other, _) = chain_of_masses(3), chain_of_masses(3, seed=1, damping_ratio=0.1)
    names = ["mass", "mass_center", "inertia", "participation", "damping_ratio"]
    changes = {name: getattr(other, name) for name in names}
    parameters = {f"wing.{name}": value for name, value in changes.items()} | {"wing.frequencies[0]": 3.0}
    hub = RigidHub(30, [40, 50, 60], rate=[0.2, 0.1, 0.3])
    model = flatten(on(hub, wing=wing))
    assert compiled(model).with_parameters(parameters)[0] is compiled(model)
    anew = on(hub, wing=wing.replace(**changes, frequencies=[3.0, *wing.frequencies[1:]]))
    changed, expected = simulate(model, 5, parameters=parameters), simulate(anew, 5)
    np.testing.assert_allclose(changed["wing.q"], expected["wing.q"], rtol=0, atol=1e-12)


def test_a_clamped_mode_decays_at_its_damping_ratio():
    wing, _ = chain_of_masses(2, damping_ratio=[0.6, 0.8])
    assert frequencies(on(FixedBase(), wing=wing)) == pytest.approx([2 * 0.8, 20 * 0.6])


def test_the_outline_moves_its_mass_centre_with_the_modes():
    wing, _ = chain_of_masses(3)
    box, lines = wing.outline()
    np.testing.assert_allclose(box.shapes.mean(axis=0), wing.participation.T[:3] / wing.mass, atol=1e-12)
    np.testing.assert_array_equal(lines.shapes[-1], wing.stations["tip"].shapes[:3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequencies": 2.0}, "one value in rad/s for each mode"),
        ({"frequencies": [2.0, -1.0]}, "frequencies must be positive"),
        ({"participation": np.zeros((6, 2))}, "a row of six numbers for each of the 2"),
        ({"damping_ratio": [0.1] * 3}, "one number, or 2"),
        ({"stations": {"tip": [1, 0, 0]}}, "must be a Station"),
        ({"mass": 0}, "mass must be positive"),
    ],
)
def test_bad_tables(changes, message):
    with pytest.raises(ParameterError, match=message):
        chain_of_masses(2, **changes)
