"""Kelley's cutting-plane method and the level method, with their master LP."""
