"""Expression graphs: built from NumPy code, differentiated, and evaluated by NumPy or as machine code."""
