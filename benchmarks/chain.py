"""Cost of one evaluation for chains of 2 and of 20 bodies: it should grow in step with their number."""

import sys
import time

import numpy as np

from flexcraft.blocks import FlexibleBeam, Hinge, RigidBody, RigidHub
from flexcraft.core import Diagram
from flexcraft.solvers import flatten, simulate

MOST_RATIO = 15
STEPS = 20_000


def chain(bodies, flexible):
    """A tumbling hub that carries a row of bodies, each on a sprung hinge or on the tip of a beam."""
    rng, craft, parent = np.random.default_rng(0), Diagram("chain"), "hub"
    craft.add("hub", RigidHub(50, [20, 25, 30], rate=[0.01, 0.02, 0.03]))
    for index in range(bodies):
        link, body = f"link{index}", f"body{index}"
        if flexible:
            craft.add(link, FlexibleBeam(1, EI=100, mass_per_length=1, modes=1))
        else:
            craft.add(link, Hinge(rng.normal(size=3), stiffness=5, angle=0.1))
        craft.add(body, RigidBody(2, [1, 1.5, 2], mass_center=[0.5, 0, 0]))
        craft.attach(link, parent, at=[1, 0, 0])
        craft.attach(body, link)
        parent = body
    return craft


def seconds_per_evaluation(model):
    """Time two run lengths, so that the fixed cost of a run drops out."""

    def timed(steps):
        start = time.process_time()
        run = simulate(model, [0, steps * 1e-3], method="RK4", step=1e-3)
        return time.process_time() - start, run.evaluations

    (short, few), (long, many) = (min(timed(steps) for _ in range(5)) for steps in (STEPS // 10, STEPS))
    return (long - short) / (many - few)


def main():
    ratios = []
    for label, flexible in (("hinged", False), ("flexible", True)):
        costs = []
        for bodies in (2, 20):
            start = time.process_time()
            model = flatten(chain(bodies, flexible))
            simulate(model, [0, 1e-3], method="RK4", step=1e-3)
            built = time.process_time() - start
            costs.append(seconds_per_evaluation(model))
            print(
                f"{bodies:2} {label} bodies: {costs[-1] * 1e6:6.2f} µs per evaluation, built in {built:.2f} s"
            )
        ratios.append(costs[1] / costs[0])
        print(f"   ratio {ratios[-1]:.1f} (at most {MOST_RATIO})")
    if max(ratios) > MOST_RATIO:
        sys.exit("The chain benchmark missed its target.")


if __name__ == "__main__":
    main()
