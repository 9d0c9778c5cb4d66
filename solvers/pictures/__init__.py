"""Plots of runs and sweeps, and animations."""
