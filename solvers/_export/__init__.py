"""C source and FMUs, generated from the equations that are simulated."""
