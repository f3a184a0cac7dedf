"""Lagrangian relaxation: maximising the ordinary dual function."""
