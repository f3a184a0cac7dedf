"""The whole iteration as one CUDA kernel, with a block for each LP of a same-pattern batch."""
