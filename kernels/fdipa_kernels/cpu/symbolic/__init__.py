"""Symbolic factorisation: all that the pattern of the matrix decides, before any numbers."""
