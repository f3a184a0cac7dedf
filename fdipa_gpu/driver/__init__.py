"""What the smooth, nonsmooth, proximal and duality solvers share. See docs/nonlinear/results.md."""
