"""Small assemblies and their natural frequencies."""

import numpy as np

from flexcraft.core import Diagram
from flexcraft.solvers import linearize


def on(base, **children):
    """Return a diagram with the children attached at the origin of a block named base."""
    craft = Diagram()
    craft.add("base", base)
    for name, child in children.items():
        craft.add(name, child)
        craft.attach(name, "base")
    return craft


def frequencies(craft, only="", floor=1e-4):
    """Return the frequencies of oscillation in rising order, of all states or those of one block."""
    linear = linearize(craft, [], [])
    kept = [index for index, name in enumerate(linear.state_labels) if name.startswith(only)]
    poles = np.linalg.eigvals(linear.A[np.ix_(kept, kept)])
    return np.sort(poles.imag[poles.imag > floor])
