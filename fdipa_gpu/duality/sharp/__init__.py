"""The sharp augmented Lagrangian, whose dual has no gap even for nonconvex constraints."""
