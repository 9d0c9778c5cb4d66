"""Block diagrams as pictures, and what all plots share."""
