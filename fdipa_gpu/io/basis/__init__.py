"""Basis files: the MPS basis format, and the basis in a solution file."""
