"""The Python side of a run: options, set-up, SciPy's steppers, and reports of failure."""
