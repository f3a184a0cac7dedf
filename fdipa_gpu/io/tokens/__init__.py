"""The compiled first pass over a model file, which turns its text into numbered words."""
