"""What the CUDA back end costs, as far as that can be counted without a GPU."""
