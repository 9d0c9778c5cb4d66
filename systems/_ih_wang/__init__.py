"""The two-panel and four-panel space stations of Ih and Wang (1985)."""
