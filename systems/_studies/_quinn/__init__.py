"""The checks and figures of Quinn (1985)."""
