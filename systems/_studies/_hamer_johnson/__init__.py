"""The checks and figures of Hamer and Johnson (1980)."""
