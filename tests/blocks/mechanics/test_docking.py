"""The docking spring: its sizing, its two kinds of ends, and capture."""

import numpy as np
import pytest
from vibration import frequencies, on

from flexcraft.blocks import DockingSpring, Gain, Integrator, RigidHub
from flexcraft.core import Diagram, ParameterError
from flexcraft.solvers import simulate

TIGHT = {"rtol": 1e-11, "atol": 1e-13}


def docking(spring, a_at=(0, 0, 0), b_at=(0, 0, 0), **shuttle):
    craft = on(RigidHub(300, [40, 50, 60]))
    craft.add("shuttle", RigidHub(600, [120, 150, 180], **shuttle))
    craft.add("dock", spring)
    craft.attach("dock.a", "base", at=a_at)
    craft.attach("dock.b", "shuttle", at=b_at)
    return craft


def test_sizing_gives_the_values_that_ih_and_wang_print():
    masses = [[6154.79, 2100319], [7820, 1.0e6]]
    spring = DockingSpring.sized(masses, 2 * np.pi * np.array([0.1, 1]), 0.707, between="coordinates")
    assert spring.stiffness[0] == pytest.approx(1359.7, rel=1e-3)
    assert spring.damping[0] == pytest.approx(3060, rel=1e-3)


def test_a_sized_spring_gives_its_frequencies_on_all_six_axes():
    masses, wanted = [[300] * 3 + [40, 50, 60], [600] * 3 + [120, 150, 180]], np.arange(1, 7)
    assert frequencies(docking(DockingSpring.sized(masses, wanted, 0.6))) == pytest.approx(0.8 * wanted)


def test_capture_at_contact():
    spring = DockingSpring.sized([300, 600], 0.5, 1, capture=True)
    run = simulate(docking(spring, position=[2, 0, 0], velocity=[-0.1, 0, 0]), [0, 19, 22, 100], **TIGHT)
    assert run.events["dock.contact"] == pytest.approx([20])
    assert run["dock.captured"] == pytest.approx([0, 0, 1, 1])
    assert run["dock.separation"][:, 0] == pytest.approx([2, 0.1, -0.2 / np.e, 0], abs=1e-9)
    assert run["base.velocity"][-1, 0] == pytest.approx(-0.1 * 600 / 900)


def test_a_wide_approach_misses_and_a_start_in_contact_holds():
    spring = DockingSpring(50, 200, capture=True, capture_radius=0.3)
    wide = simulate(docking(spring, position=[2, 0.4, 0], velocity=[-0.1, 0, 0]), 40)
    assert not wide["dock.captured"].any()
    assert wide["dock.separation"][-1] == pytest.approx([-2, 0.4, 0])
    assert simulate(docking(spring, velocity=[-0.1, 0, 0]), 1)["dock.captured"].all()


def test_an_off_centre_docking_keeps_momentum_and_loses_energy():
    spring = DockingSpring([50, 60, 70, 20, 30, 40], [9, 8, 7, 6, 5, 4])
    motion = {"position": [2, 0.2, 0], "velocity": [-0.1, 0.2, 0], "rate": [0.3, 0.1, -0.2]}
    run = simulate(docking(spring, [1, 0.3, 0], [-1, 0, 0.2], **motion), 20, **TIGHT)
    hubs = ("base", "shuttle")
    about_origin = sum(
        run[f"{hub}.angular_momentum"] + np.cross(run[f"{hub}.position"], run[f"{hub}.momentum"])
        for hub in hubs
    )
    assert np.ptp(about_origin, axis=0).max() < 1e-7
    assert np.diff(sum(run[f"{hub}.energy"] for hub in hubs)).max() < 1e-9


def test_between_coordinates():
    rig = Diagram()
    rig.add("dock", DockingSpring.sized([2, 6], 3, 0, between="coordinates", capture=True))
    for end, mass, position, velocity in (("a", 2, 0, 0), ("b", 6, 1, -0.5)):
        rig.add(f"{end}_mass", Gain(1 / mass))
        rig.add(f"{end}_v", Integrator(velocity))
        rig.add(f"{end}_x", Integrator(position))
        rig.connect(f"dock.{end}_force", f"{end}_mass", f"{end}_v", f"{end}_x", f"dock.{end}_position")
        rig.connect(f"{end}_v", f"dock.{end}_velocity")
    run = simulate(rig, np.linspace(0, 5, 24), **TIGHT)
    exact = np.where(run.t < 2, 1 - run.t / 2, -np.sin(3 * (run.t - 2)) / 6)
    np.testing.assert_allclose(run["dock.separation"], exact, atol=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DockingSpring([1, 2]), "1, 3 or 6 values"),
        (lambda: DockingSpring(-1), "must not be negative"),
        (lambda: DockingSpring(1, between="hubs"), '"bodies" or "coordinates"'),
        (lambda: DockingSpring([1, 2], [1, 2, 3], between="coordinates"), "one for each coordinate"),
        (lambda: DockingSpring(1, capture_radius=1), "needs capture=True"),
        (lambda: DockingSpring.sized(5, 1, 0.7), "must be a pair"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
