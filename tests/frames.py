"""Frames and sample files that the tests of structures share."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from flexcraft.blocks.structures import Frame

CANTILEVER = np.array([1.875104068712, 4.694091132974, 7.854757438238]) ** 2


def sample(name):
    path = Path(__file__).parents[2] / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the sample file {name} is not beside the checkout")
    return path


def beam(end=(1, 0, 0), clamp=True, **section):
    """A beam from root to tip, by default of unit length, mass and bending stiffness."""
    frame = Frame()
    frame.node("root", [0, 0, 0])
    frame.node("tip", end)
    defaults = {"EA": 1e6, "EI": 1, "GJ": 1, "mass_per_length": 1, "polar_inertia": 1e-5, "elements": 16}
    frame.beam("root", "tip", **defaults | section)
    if clamp:
        frame.clamp("root")
    return frame


def random_frame(seed):
    """A free frame on the node n0, with a closed loop, offset bodies, a rigid arm and a spring."""
    rng = np.random.default_rng(seed)
    frame = Frame()
    for k in range(6):
        frame.node(f"n{k}", rng.normal(size=3))
    for a, b in [(0, 1), (1, 2), (2, 0), (3, 4)]:
        frame.beam(
            f"n{a}",
            f"n{b}",
            EA=rng.uniform(1e3, 1e4),
            EI=rng.uniform(50, 200, 2),
            GJ=rng.uniform(50, 200),
            mass_per_length=rng.uniform(0.5, 2),
            polar_inertia=0.05,
            elements=2,
            up=rng.normal(size=3),
        )
    frame.tie("n2", "n3")
    frame.spring("n4", "n5", stiffness=rng.uniform(500, 900, 6))
    for node in ("n1", "n5"):
        spread = rng.normal(size=(3, 3)) / 3
        inertia = np.sum(spread**2) * np.eye(3) - spread @ spread.T
        frame.mass(node, rng.uniform(1, 2), inertia=inertia, offset=rng.normal(size=3) / 2)
    return frame


def lattice(shape):
    """Return the mass, stiffness and places of unit masses on a grid, with a bar to each neighbour."""
    places = np.indices(shape).reshape(3, -1).T
    stiffness = sparse.csr_array((places.size, places.size))
    for step in np.indices((3, 3, 3)).reshape(3, -1).T[14:] - 1:
        starts = np.flatnonzero(np.all((places + step >= 0) & (places + step < shape), axis=1))
        nodes = sparse.eye_array(len(places), format="csr")
        parting = nodes[np.ravel_multi_index((places[starts] + step).T, shape)] - nodes[starts]
        stiffness = stiffness + sparse.kron(parting.T @ parting, 1e6 * np.outer(step, step) / (step @ step))
    return sparse.eye_array(places.size, format="csr"), sparse.csr_array(stiffness), places
