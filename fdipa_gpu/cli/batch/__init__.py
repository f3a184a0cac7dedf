"""`fdipa batch`: solve many model files side by side, and keep their results. See `run`."""
