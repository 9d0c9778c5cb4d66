"""From a diagram to one set of equations."""
