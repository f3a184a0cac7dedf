"""Adapters for SciPy, CVXPY, PuLP and Pyomo. Each submodule imports its own library."""
