"""The matrices and linear systems of the proximal methods."""
