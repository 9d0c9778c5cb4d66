"""Time and peak memory for the first 30 modes of a free lattice of more than 10,000 coordinates."""

import itertools
import resource
import sys
import time

import numpy as np

from flexcraft.blocks.structures import Frame

TUBE = {"EA": 2e7, "EI": 4e3, "GJ": 3e3, "mass_per_length": 0.8, "polar_inertia": 3e-4}
MEMORY_LIMIT = 1e9


def lattice(counts=(30, 14, 4)):
    """A platform of cubic cells, with a node at each corner and a diagonal in each face."""
    frame = Frame()
    corners = list(itertools.product(*map(range, counts)))
    for corner in corners:
        frame.node(str(corner), corner)
    steps = [step for step in itertools.product((0, 1), repeat=3) if sum(step) in (1, 2)]
    for corner, step in itertools.product(corners, steps):
        other = np.add(corner, step)
        if np.all(other < counts):
            frame.beam(str(corner), str(tuple(other.tolist())), **TUBE)
    return frame


def timed(label, work):
    start = time.process_time()
    result = work()
    print(f"{label:28}{time.process_time() - start:6.2f} s")
    return result


def main():
    structure = timed("build and assemble", lambda: lattice().assemble())
    modes = timed("first 30 modes", lambda: structure.modes(30))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    elastic = modes[modes.frequencies > 0]
    forces = structure.stiffness @ elastic.shapes
    misfit = forces - structure.mass @ elastic.shapes * elastic.frequencies**2
    residual = np.max(np.linalg.norm(misfit, axis=0) / np.linalg.norm(forces, axis=0))
    dense = 8 * structure.size**2
    print(f"{structure.size} coordinates, {30 - len(elastic)} rigid modes, worst residual {residual:.1e}")
    print(f"peak memory {peak / 1e6:.0f} MB; one dense matrix would take {dense / 1e6:.0f} MB")
    if peak > min(MEMORY_LIMIT, dense) or len(elastic) != 24 or residual > 1e-6:
        sys.exit("The frame benchmark missed its target.")


if __name__ == "__main__":
    main()
