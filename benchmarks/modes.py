"""How the cost of a flexible body grows at ten times the modes. Each row has a process of its own."""

import subprocess
import sys
import time
import warnings

import numpy as np
from _measure import duration, heading, peak_megabytes, row

from flexcraft.blocks import FlexibleBeam, FlexibleBody, ModalAppendage, RigidBody, RigidHub
from flexcraft.blocks.structures import Frame, ReducedBody, Station
from flexcraft.core import Diagram, ValidityWarning
from flexcraft.solvers import flatten, simulate

STEP = 1e-7  # short enough for the highest mode of every body


def imported(modes):
    """Random particles and shapes, of which only the mass and stiffness matrices are kept."""
    rng = np.random.default_rng(0)
    points, each = rng.normal(size=(modes, 3)) + [4, 0, 0], 40 / modes
    rigid = np.sqrt(each) * np.vstack(
        [np.hstack([np.eye(3), np.cross(point, np.eye(3))]) for point in points]
    )
    directions = rng.normal(size=(modes, 3))  # each mode moves one particle, so they are orthogonal
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    participation = np.einsum("pak,pa->kp", rigid.reshape(modes, 3, 6), directions)
    return ReducedBody(
        mass=40,
        first_moment=each * points.sum(axis=0),
        inertia=rigid[:, 3:].T @ rigid[:, 3:],
        modal_mass=np.eye(modes),
        modal_stiffness=np.diag(np.geomspace(1, 2000, modes) ** 2),
        translation=participation[:3],
        rotation=participation[3:],
        stations={"tip": Station([8, 0, 0], rng.normal(size=(6, modes)) / 10)},
    )


def table(modes):
    body = imported(modes)
    center = body.first_moment / body.mass
    inertia = body.inertia - body.mass * (center @ center * np.eye(3) - np.outer(center, center))
    participation = np.vstack([body.translation, body.rotation]).T
    return ModalAppendage(
        body.mass, center, inertia, body.frequencies, participation, 0.005, stations=body.stations
    )


def elbow(modes):
    frame = Frame()
    for name, position in {"root": [0, 0, 0], "knee": [4, 0, 0], "tip": [5, 3, 1]}.items():
        frame.node(name, position)
    for ends in (("root", "knee"), ("knee", "tip")):
        frame.beam(*ends, EA=1e7, EI=(6e3, 4e3), GJ=3e3, mass_per_length=1.5, polar_inertia=2e-3, elements=15)
    return frame.assemble().to_body("root", modes=modes, stations=["tip"])


BODIES = {
    "Imported": (lambda modes: FlexibleBody(imported(modes), damping_ratio=0.005), (10, 100, 1000)),
    "ModalAppendage": (table, (10, 100)),
    "FlexibleBeam": (lambda modes: FlexibleBeam(8, 6e3, 1.5, modes // 2, damping_ratio=0.005), (10, 100)),
    "Frame": (lambda modes: FlexibleBody(elbow(modes), damping_ratio=0.005), (10, 100)),
}


def tumbling(body):
    craft = Diagram("craft")
    craft.add("hub", RigidHub(1200, [900, 1100, 1000], rate=[0.01, 0.02, 0.03]))
    craft.add("wing", body)
    craft.attach("wing", "hub", at=[1, 0, 0])
    craft.add("camera", RigidBody(3, [1, 2, 2.5], mass_center=[0.1, 0.2, 0]))
    craft.attach("camera", "wing.tip")
    return craft


def timed_run(model, steps):
    start = time.process_time()
    run = simulate(model, [0, steps * STEP], method="RK4", step=STEP, progress=False)
    return time.process_time() - start, run.evaluations


def measure(kind, modes):
    warnings.simplefilter("ignore", ValidityWarning)  # these runs are too brief for a beam to respond
    timed_run(flatten(tumbling(FlexibleBeam(1, 1, 1, 1))), 1)  # loads the integrator
    craft = tumbling(BODIES[kind][0](modes))
    start, before = time.process_time(), peak_megabytes()
    model = flatten(craft)
    timed_run(model, 1)
    built, steps = time.process_time() - start, 100
    memory = peak_megabytes() - before
    while timed_run(model, steps)[0] < max(built, 0.2):  # long enough for the code to be optimized
        steps *= 3
    seconds, evaluations = min(timed_run(model, steps // 3) for _ in range(3))
    cost = f"{seconds / evaluations * 1e6:.3g} µs"
    row(kind, f"{modes:,}", duration(built), cost, f"{memory:.0f} MB")


def main():
    heading("Body", "Modes", "Flatten and compile", "One evaluation", "Added peak memory")
    for kind, (_, sizes) in BODIES.items():
        for modes in sizes:
            subprocess.run([sys.executable, __file__, kind, str(modes)], check=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        main()
