"""Hamer and Johnson (1980): decoupled control of a long, flexible beam in orbit."""
