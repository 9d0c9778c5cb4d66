"""The precompiled integrator, the workspace that it shares with Python, and the loader of machine code."""
