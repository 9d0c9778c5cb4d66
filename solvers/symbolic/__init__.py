"""Expression graphs: building them from NumPy code, differentiating and evaluating them."""
