"""Energy and momentum of whole trees, audited from the states alone."""

import numpy as np
import pytest
from multibody_audit import (
    Ball,
    Beam,
    Cloud,
    Imported,
    Revolute,
    Rigid,
    Slide,
    Stepper,
    Tank,
    Tree,
    Unbalanced,
    Wheels,
)

from flexcraft.blocks import Constant, Ramp
from flexcraft.solvers import simulate

# These test the equations themselves, on few shapes and under large loads.
pytestmark = pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning")


def audited(tree, end):
    run = simulate(tree.diagram, np.linspace(0, end, 6), initial=tree.initial, rtol=1e-12, atol=1e-13)
    return run, [tree.audit(run, index) for index in range(len(run.t))]


def assert_conserved(values, signal, tolerance):
    values = np.array(values)
    scale = np.linalg.norm(values[0])
    assert np.abs(values - values[0]).max() < tolerance * scale
    assert np.abs(signal - values).max() < 1e-11 * scale


def assert_all_conserved(tree, end, tolerance):
    run, ledgers = audited(tree, end)
    assert_conserved([book.energy for book in ledgers], run["hub.energy"], tolerance)
    assert_conserved([book.momentum for book in ledgers], run["hub.momentum"], tolerance)
    central = [book.central_angular_momentum for book in ledgers]
    assert_conserved(central, run["hub.angular_momentum"], tolerance)
    assert run["hub.total_mass"] == pytest.approx(ledgers[0].mass)
    assert np.ptp(run["hub.rate"], axis=0).max() > 0.01


def random_tree(seed, **options):
    """Return a tree with every kind of part, each joint followed by a body."""
    rng = np.random.default_rng(seed)
    tree = Tree(rng, **options)
    kinds = [Rigid, Beam, Beam, Cloud, Imported, Revolute, Ball, Tank, Wheels]
    for index in rng.permutation(len(kinds)):
        name = tree.add(kinds[index](rng))
        if kinds[index] in (Revolute, Ball):
            tree.add(Rigid(rng), f"{name}.mount")
        if kinds[index] is Wheels:
            tree.diagram.add("idle", Constant([0, 0, 0]))
            tree.diagram.connect("idle", name)
    tree.add_spring()
    return tree


@pytest.mark.parametrize("stiffening", [False, True])
def test_tumbling_hub_with_vibrating_beams_at_odd_angles(stiffening):
    rng = np.random.default_rng(7)
    tree = Tree(rng)
    for _ in range(3):
        tree.add(Beam(rng, stiffening=stiffening, twists=False), "hub.mount")
    assert_all_conserved(tree, 20, 1e-9)


def test_beam_with_many_modes_and_a_body_on_its_tip():
    rng = np.random.default_rng(8)
    tree = Tree(rng)
    name = tree.add(Beam(rng, modes=4, stiffening=True, twists=True))
    tree.add(Rigid(rng), f"{name}.tip")
    assert_all_conserved(tree, 1, 1e-9)


def test_bodies_with_more_modes_than_foreshortening_fields():
    rng = np.random.default_rng(9)
    tree = Tree(rng)
    tree.add(Beam(rng, modes=3, stiffening=True))
    tree.add(Cloud(rng, n=25), "hub.mount")
    assert_all_conserved(tree, 1, 1e-9)


@pytest.mark.parametrize(("kind", "size", "mounts"), [(Imported, 14, ["node"]), (Beam, 15, ["tip", "side"])])
def test_bodies_with_many_modes_that_carry_children(kind, size, mounts):
    rng = np.random.default_rng(10)
    tree = Tree(rng)
    name = tree.add(kind(rng, size))
    for mount in mounts:
        tree.add(Rigid(rng), f"{name}.{mount}")
    run = simulate(tree.diagram, np.linspace(0, 0.2, 5), initial=tree.initial, rtol=1e-11, atol=1e-12)
    for total in ("energy", "momentum", "angular_momentum"):
        values = run[f"hub.{total}"]
        assert np.abs(values - values[0]).max() < 1e-8 * np.linalg.norm(values[0])


@pytest.mark.parametrize("seed", range(3))
def test_random_trees_of_every_part(seed):
    assert_all_conserved(random_tree(seed), 4, 1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_random_trees_with_sliding_joints_and_unbalanced_wheels(seed):
    rng = np.random.default_rng(seed)
    tree = Tree(rng)
    for joint in (Slide, Revolute):
        carrier = tree.add(Rigid(rng), tree.add(joint(rng)) + ".mount")
    tree.add(Unbalanced(rng), f"{carrier}.mount")
    assert_all_conserved(tree, 2, 1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_random_trees_keep_momentum_through_friction_stops_latches_and_steps(seed):
    rng = np.random.default_rng(seed)
    tree = Tree(rng)
    hinges = [Revolute(rng, friction=friction) for friction in (0.02, 0.05, 0.7)]
    start, rest = hinges[0].block.angle, hinges[0].block.rest_angle
    hinges[0].block = hinges[0].block.replace(latch=(start + rest) / 2)
    start = hinges[1].block.angle
    hinges[1].block = hinges[1].block.replace(lower=start - 0.1, upper=start + 0.1)
    joints = [
        *hinges,
        Slide(rng, friction=0.1, lower=0),
        Slide(rng, latch=0.05),
        *[Stepper(rng)] * (seed > 0),
    ]
    parts = [
        *joints,
        Imported(rng),
        Unbalanced(rng, friction=[0.01, 0.3, 2], drag=0.01),
    ]
    for index in rng.permutation(len(parts)):
        name = tree.add(parts[index])
        if parts[index] in joints:
            tree.add(Rigid(rng), f"{name}.mount")
        if isinstance(parts[index], Stepper):
            tree.diagram.add("sun", Ramp(0.1))
            tree.diagram.connect("sun", name)
    run, ledgers = audited(tree, 2)
    assert_conserved([book.momentum for book in ledgers], run["hub.momentum"], 1e-8)
    assert_conserved([book.central_angular_momentum for book in ledgers], run["hub.angular_momentum"], 1e-8)
    assert run["hub.energy"] == pytest.approx([book.energy for book in ledgers], rel=1e-11)
    assert seed or (np.diff(run["hub.energy"]) < 0).all()  # only the drive adds energy
    fired = {name.partition(".")[2] for name, times in run.events.items() if len(times)}
    assert fired >= {"halted", "released", "stopped", "latched"}


def test_random_tree_hanging_from_a_pin_keeps_energy_and_vertical_angular_momentum():
    gravity = np.array([0.3, -0.2, -0.6])
    tree = random_tree(11, pinned=True, gravity=gravity)
    run, ledgers = audited(tree, 3)
    assert_conserved([book.energy for book in ledgers], run["hub.energy"], 1e-8)
    pin = tree.diagram["hub"].position
    vertical = [(book.angular_momentum - np.cross(pin, book.momentum)) @ gravity for book in ledgers]
    assert_conserved(vertical, run["hub.angular_momentum"] @ gravity, 1e-8)
