"""Benchmarks of the nonlinear solvers."""
