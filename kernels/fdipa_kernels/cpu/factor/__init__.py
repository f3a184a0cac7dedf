"""Numerical factorisations, and solves with them."""
