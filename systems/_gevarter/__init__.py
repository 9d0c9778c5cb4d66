"""W. B. Gevarter, Attitude Control of a Flexible, Spinning, Toroidal Manned Space Station.

Stanford University report SUDAER 250, NASA CR-70859, 1965.
"""
