"""The history of a run: its signals, files, plots and animation."""
