"""Time and peak memory of large structures.

By default: the first 30 modes of a free frame of more than 10,000 coordinates.
With `body`: to_body on a solid of 100,800 coordinates, against one bare eigensolution of it.
"""

import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from _measure import duration, heading, peak_megabytes, row, timed
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from flexcraft.blocks.structures import Frame, Structure

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from frames import lattice as solid

TUBE = {"EA": 2e7, "EI": 4e3, "GJ": 3e3, "mass_per_length": 0.8, "polar_inertia": 3e-4}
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
    print(time.process_time() - start, peak_megabytes(), highest)


def body_against_eigsh():
    heading("Method", "CPU time", "Peak memory", "Highest frequency")
    for method in ("eigsh", "to_body"):
        seconds, memory, highest = map(
            float, subprocess.check_output([sys.executable, __file__, method]).split()
        )
        row(f"`{method}`", duration(seconds), f"{memory:.0f} MB", f"{highest:.9g} rad/s")


def free_frame():
    assembling, structure = timed(lambda: lattice().assemble())
    solving, modes = timed(lambda: structure.modes(30))
    peak = peak_megabytes()

    elastic = modes[modes.frequencies > 0]
    forces = structure.stiffness @ elastic.shapes
    misfit = forces - structure.mass @ elastic.shapes * elastic.frequencies**2
    residual = np.max(np.linalg.norm(misfit, axis=0) / np.linalg.norm(forces, axis=0))
    heading("Coordinates", "Build and assemble", "First 30 modes", "Worst residual", "Peak memory")
    row(f"{structure.size:,}", duration(assembling), duration(solving), f"{residual:.0e}", f"{peak:.0f} MB")


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            free_frame()
        case ["body"]:
            body_against_eigsh()
        case [method]:
            one_solution(method)
