"""The checks and figures of Ih and Wang (1985)."""
