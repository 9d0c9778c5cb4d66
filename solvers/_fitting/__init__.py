"""Searches over parameters: fitting a model to data, and what tuning shares with it."""
