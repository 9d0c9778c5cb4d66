"""The checks and figures of Gevarter (1965)."""
