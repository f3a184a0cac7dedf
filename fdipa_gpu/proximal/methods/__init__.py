"""The proximal gradient and proximal point methods."""
