"""Readers of the files that finite-element programs and spreadsheets write."""
