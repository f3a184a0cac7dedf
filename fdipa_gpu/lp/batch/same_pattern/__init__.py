"""Batches of LPs that have one sparsity pattern, and so share one symbolic factorisation."""
