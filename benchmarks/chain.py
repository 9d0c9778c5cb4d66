"""Cost of one evaluation for chains of 2 and of 20 bodies: it should grow in step with their number."""

import warnings

from _crafts import chain
from _measure import duration, heading, row, timed

from flexcraft.core import ValidityWarning
from flexcraft.solvers import flatten, simulate

STEPS = 10_000


def stepped(model, steps):
    seconds, run = timed(lambda: simulate(model, [0, steps * 1e-3], method="RK4", step=1e-3, progress=False))
    return seconds, run.evaluations


def report(label, bodies, flexible):
    """Time two run lengths, so that the fixed cost of a run drops out."""
    flattening, model = timed(lambda: flatten(chain(bodies, flexible)))
    built = flattening + stepped(model, 1)[0]
    (long, many), (short, few) = (min(stepped(model, n) for _ in range(5)) for n in (STEPS, STEPS // 10))
    row(label, bodies, duration(built), f"{(long - short) / (many - few) * 1e6:.2g} µs")


if __name__ == "__main__":
    warnings.simplefilter(
        "ignore", ValidityWarning
    )  # one mode is too few for a loaded tip, but will do for timing
    stepped(flatten(chain(1)), 1)  # loads the integrator
    heading("Chain", "Bodies", "Flatten and compile", "One evaluation")
    for label, flexible in (("On hinges", False), ("On beams", True)):
        for bodies in (2, 20):
            report(label, bodies, flexible)
