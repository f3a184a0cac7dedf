"""The projected subgradient method."""
