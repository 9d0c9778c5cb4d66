"""SCOLE, the Shuttle with a mast and antenna, after Quinn (1985)."""
