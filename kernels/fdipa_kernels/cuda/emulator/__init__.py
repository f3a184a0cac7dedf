"""Runs the CUDA kernels on the CPU, so that they can be tested without a GPU."""
