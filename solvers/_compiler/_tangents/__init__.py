"""Sensitivities: a model is widened into a larger ordinary one, whose further states are its slopes."""
