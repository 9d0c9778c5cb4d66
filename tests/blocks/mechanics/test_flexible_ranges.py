"""Flexible bodies at the edge of their range: what they get right there, and when they warn."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from vibration import on

from flexcraft.blocks import (
    Constant,
    FixedBase,
    FlexibleBeam,
    FlexibleBody,
    ModalAppendage,
    MovingBase,
    RigidBody,
    RigidHub,
    Source,
)
from flexcraft.blocks.structures import Station
from flexcraft.core import ValidityWarning, skew
from flexcraft.solvers import linearize, simulate, trim


def carrying(base, beam, mass=None, **inputs):
    craft = on(base, beam=beam)
    if mass:
        craft.add("load", RigidBody(mass, 0))
        craft.attach("load", "beam.tip")
    for port, value in inputs.items():
        craft.add(port, Constant(value))
        craft.connect(port, f"beam.{port}")
    return craft


def stated_error(call, words):
    """Return the result of a call that warns once, and the error that it states."""
    with pytest.warns(ValidityWarning, match=words) as caught:
        result = call()
    (warning,) = caught
    return result, float(re.search(r"about (\d+)%", str(warning.message))[1]) / 100


@pytest.mark.parametrize(("load", "elastica"), [(1.5, 0.41098), (2, 0.49346), (3, 0.60325)])
def test_a_large_sag_warns_with_its_distance_from_the_elastica(load, elastica):
    craft = carrying(FixedBase(gravity=[0, 0, -load]), FlexibleBeam(1, 1, 0.01, 4, shapes="polynomial"), 1)
    point, stated = stated_error(lambda: trim(craft), "beam is outside .* small slopes")
    assert stated == pytest.approx(1 + elastica / point["beam.tip_deflection"][2], rel=0.2)


def test_a_tip_deflection_of_a_fifth_of_the_length_is_quiet():
    run = simulate(on(FixedBase(), beam=FlexibleBeam(10, 300, 1, initial_deflection=(2, 0))), 20)
    assert 0.02 < run["beam.slope_error"].max() < 0.04


def imported_rod(kind):
    """Return a unit cantilever of which only the mass and stiffness matrices are known."""
    body = FlexibleBeam(1, 1, 1, 3).to_body()
    stations = {"tip": Station([1, 0, 0], body.stations["tip"].shapes)}
    if kind is FlexibleBody:
        lost = ["position_shape", "shape_shape", "acceleration_stiffness", "spin_stiffness"]
        return FlexibleBody(replace(body, **dict.fromkeys(lost), stations=stations))
    table = np.sqrt(np.diag(body.modal_stiffness)), np.vstack([body.translation, body.rotation]).T
    return ModalAppendage(1, [0.5, 0, 0], [0, 1 / 12, 1 / 12], *table, stations=stations)


@pytest.mark.parametrize("kind", [FlexibleBody, ModalAppendage])
@pytest.mark.parametrize(
    ("base", "inputs", "change"),
    [
        (MovingBase(rate=[0, 0, 2]), {}, 4.1373 / 3.5160 - 1),  # the rotating cantilever's table
        (FixedBase(gravity=[-2, 0, 0]), {}, 1 - np.sqrt(1 - 2 / 7.837)),  # Greenhill's load
        (FixedBase(), {"tip_force": [-0.5, 0, 0]}, 1 - np.sqrt(1 - 0.5 / 2.467)),  # Euler's
    ],
)
def test_modal_data_warn_of_the_stiffening_that_they_lack(kind, base, inputs, change):
    craft = carrying(base, imported_rod(kind), **inputs)
    _, stated = stated_error(lambda: simulate(craft, 1), "at t = 0: .* geometric stiffness")
    assert stated == pytest.approx(change, rel=0.2)


def test_modal_data_are_quiet_in_a_slow_turn_or_without_stiffening():
    rod = imported_rod(FlexibleBody)
    assert simulate(on(MovingBase(rate=[0, 0, 0.5]), beam=rod), 1)["beam.stiffening_error"][0] < 0.02
    assert "beam.stiffening_error" not in simulate(
        on(MovingBase(rate=[0, 0, 2]), beam=rod.replace(stiffening=False)), 1
    )


@pytest.mark.parametrize(
    ("options", "station", "port", "load", "exact"),
    [
        ({}, "tip", "torque", [0, 0, 1], [0, 0, 4 / 2e3]),
        ({"modes": 4}, "tip", "torque", [0, 1, 0], [0, 4 / 3e3, 0]),
        ({"modes": 1}, "tip", "force", [0, 0, 1], [0, -8 / 3e3, 0]),
        ({"GJ": 500, "polar_inertia": 0.01}, "tip", "torque", [1, 0, 0], [4 / 500, 0, 0]),
        ({"stations": {"mid": 1}}, "mid", "torque", [0, 0, 1], [0, 0, 1 / 2e3]),
    ],
)
def test_shapes_that_cannot_follow_a_load_state_what_they_miss(options, station, port, load, exact):
    beam = FlexibleBeam(4, (3e3, 2e3), 0.5, **options)
    craft = carrying(FixedBase(), beam, **{f"{station}_{port}": load})
    point, stated = stated_error(lambda: trim(craft), f"{station}_rotation is off")
    turned = point[f"beam.{station}_rotation"]
    np.testing.assert_allclose(turned + point[f"beam.{station}_rotation_error"], exact, rtol=1e-4, atol=1e-12)
    assert stated == pytest.approx(1 - np.abs(turned).max() / np.abs(exact).max(), abs=0.006)


def test_a_tip_mass_on_default_shapes_and_a_torque_on_polynomials_are_quiet():
    sag = trim(carrying(FixedBase(gravity=[0, 0, -1]), FlexibleBeam(4, 2e3, 1e-2), 5))["beam.tip_deflection"]
    assert sag[2] == pytest.approx(-5 * 4**3 / 6e3, rel=0.01)
    craft = carrying(FixedBase(), FlexibleBeam(4, 2e3, 0.5, shapes="polynomial"), tip_torque=[0, 0, 1])
    assert trim(craft)["beam.tip_rotation"][2] == pytest.approx(4 / 2e3, rel=1e-6)


@pytest.mark.parametrize(
    ("density", "tip_mass", "critical"), [(1e-3, 1, 4.0126 / 25), (1, None, 12.854 / 125)]
)
def test_a_strip_loaded_edgewise_buckles_sideways_at_prandtl_s_loads(density, tip_mass, critical):
    strip = FlexibleBeam(5, [200, 2e7], density, 5, shapes="polynomial", GJ=50, polar_inertia=density / 100)

    def growth(share):
        craft = carrying(FixedBase(gravity=[0, -share * critical * np.sqrt(200 * 50), 0]), strip, tip_mass)
        return linearize(craft, [], [], at=trim(craft)).poles().real.max()

    assert growth(0.995) < 1e-3 < 0.01 < growth(1.005)


def test_a_twisted_beam_s_tip_follows_the_exact_kinematics_to_second_order():
    beam = FlexibleBeam(2, 1, 0.7, 2, shapes="polynomial", GJ=1, polar_inertia=0.3)
    x, q = np.linspace(0, 2, 7), 1e-3 * np.random.default_rng(0).normal(size=6)
    cuts = beam.replace(stations={f"cut{k}": at for k, at in enumerate(x)}).to_body().stations
    strains = np.polyfit(x, [cuts[f"cut{k}"].shapes[3:] @ q for k in range(7)], 3)[:3] * [[3], [2], [1]]

    def along(at, state):
        axes = state[3:].reshape(3, 3)
        return np.r_[axes[:, 0], (axes @ skew([at**2, at, 1] @ strains)).ravel()]

    end = solve_ivp(along, (0, 2), np.r_[np.zeros(3), np.eye(3).ravel()], rtol=1e-12, atol=1e-14).y[:, -1]
    exact = np.r_[end[:3] - [2, 0, 0], Rotation.from_matrix(end[3:].reshape(3, 3)).as_rotvec()]
    tip = cuts["tip"]
    np.testing.assert_allclose(tip.second_order @ q @ q / 2, exact - tip.shapes @ q, rtol=0.02)


@pytest.mark.parametrize("axis", [1, 2])
def test_thermal_snap_of_a_boom_on_a_pinned_hub(axis):
    # From 40 Hermite elements, solved exactly in time.
    tips, angles = (
        [0.006303, 0.027609, 0.046110, 0.065806],
        [-8.7094e-5, -5.31288e-4, -9.06419e-4, -1.33601e-3],
    )
    craft = on(RigidHub(100, [500, 500, 500], pinned=True))
    craft.add("boom", FlexibleBeam(10, np.roll([900, 400], axis - 1), 0.5, 6, shapes="polynomial"))
    craft.attach("boom", "base", at=[1, 0, 0])
    craft.add("sun", Source(lambda t: 1e-3 * (1 - np.exp(-t / 2)) * np.eye(2)[axis - 1]))
    craft.connect("sun", "boom.curvature")
    run = simulate(craft, [1, 2, 5, 20], rtol=1e-10, atol=1e-12)
    assert run["boom.tip_deflection"][:, axis] == pytest.approx(tips, abs=1e-5)
    assert 2 * run["base.attitude"][:, 4 - axis] * (3 - 2 * axis) == pytest.approx(angles, abs=1e-7)
    assert np.abs(run["base.angular_momentum"]).max() < 1e-8


def test_a_curved_beam_at_rest_has_no_strain_energy_and_loads_nothing():
    beam = FlexibleBeam(10, (400, 900), 0.5, shapes="polynomial")
    point = trim(carrying(FixedBase(), beam, curvature=[1e-3, -2e-3]))
    assert point["beam.tip_deflection"][1:] == pytest.approx([0.05, -0.1])
    assert np.abs([point["base.energy"], *point["beam.reaction_torque"]]).max() < 1e-10
    stated_error(
        lambda: trim(carrying(FixedBase(), beam.replace(shapes="cantilever"), curvature=[1e-3, 0])),
        "polynomial",
    )
