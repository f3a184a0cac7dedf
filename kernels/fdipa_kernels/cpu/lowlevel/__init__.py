"""Pointers, BLAS calls and the synchronisation of threads, for use in compiled code."""
