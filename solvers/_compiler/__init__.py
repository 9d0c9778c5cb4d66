"""From a diagram to one set of equations, and their machine code."""
