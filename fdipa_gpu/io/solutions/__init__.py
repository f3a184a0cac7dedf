"""Solution files: writing our own, and reading those of any solver."""
