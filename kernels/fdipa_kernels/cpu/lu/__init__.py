"""The LU factor of a simplex basis: elimination, solves and updates."""
