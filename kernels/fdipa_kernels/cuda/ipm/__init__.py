"""The passes of the interior-point method over its vectors, as CUDA kernels."""
