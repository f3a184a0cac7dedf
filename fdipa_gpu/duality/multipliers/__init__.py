"""Multiplier (augmented Lagrangian) methods, and the proximal point methods behind them."""
