"""Linear analysis: operating points, exact linear models, modes and roots."""
