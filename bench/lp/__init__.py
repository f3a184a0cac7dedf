"""Benchmarks of the LP solver."""
