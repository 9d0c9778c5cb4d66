"""Diagrams as JSON files. `docs/export.md` states the format."""
