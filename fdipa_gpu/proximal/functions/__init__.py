"""Convex functions whose proximal operator is known."""
