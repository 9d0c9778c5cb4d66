"""Time and peak memory of large structures.

By default: the first 30 modes of a free frame of more than 10,000 coordinates.
With `body`: to_body on a solid of 100,800 coordinates, against one bare eigensolution of it.
"""

import itertools
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from flexcraft.blocks.structures import Frame, Structure

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from frames import lattice as solid

TUBE = {"EA": 2e7, "EI": 4e3, "GJ": 3e3, "mass_per_length": 0.8, "polar_inertia": 3e-4}
MEMORY_LIMIT = 1e9
SOLID, MODES = (140, 60, 4), 20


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


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def one_solution(method):
    """Print the CPU time, the process's peak memory and the highest frequency. The matrices' checks count."""
    mass, stiffness, places = solid(SOLID)
    held, start = 3 * SOLID[1] * SOLID[2], time.process_time()
    if method == "to_body":
        body = Structure(mass, stiffness).to_body(range(held), modes=MODES, positions=places[: held // 3])
        highest = body.frequencies[-1]
    else:
        inner = stiffness[held:, held:].tocsc()
        factors = splu(
            inner, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        inverse = LinearOperator(inner.shape, factors.solve)
        highest = eigsh(inner, MODES, mass[held:, held:], sigma=0, OPinv=inverse)[0].max() ** 0.5
    print(time.process_time() - start, peak_memory(), highest)


def body_against_eigsh():
    figures = []
    for method in ("eigsh", "to_body"):
        printed = subprocess.check_output([sys.executable, __file__, method], text=True)
        figures.append(np.array(printed.split(), dtype=float))
        print(f"{method:10}{figures[-1][0]:6.1f} s {figures[-1][1] / 1e6:6.0f} MB")
    slower, larger, frequency = figures[1] / figures[0]
    print(f"{slower:.2f} times the time, {larger:.2f} times the memory, frequency off by {frequency - 1:.0e}")
    if slower > 4 or larger > 2 or abs(frequency - 1) > 1e-6:
        sys.exit("to_body missed its target.")


def free_frame():
    structure = timed("build and assemble", lambda: lattice().assemble())
    modes = timed("first 30 modes", lambda: structure.modes(30))
    peak = peak_memory()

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
    match sys.argv[1:]:
        case []:
            free_frame()
        case ["body"]:
            body_against_eigsh()
        case [method]:
            one_solution(method)
