"""The Python side of a run: set-up, the SciPy methods, and reports of failure."""
