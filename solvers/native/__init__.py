"""Machine code: generated for each model, and a precompiled library that drives it."""
