"""The normal equations on a CUDA device. See docs/internals/gpu-kernels.md."""
