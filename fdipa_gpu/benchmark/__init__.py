"""Timing fdipa beside other solvers, for `fdipa bench` and for the scripts in bench/.

This is the only package that may import another LP solver, and it does so on first use.
"""
