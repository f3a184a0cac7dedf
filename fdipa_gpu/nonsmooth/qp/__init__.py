"""The quadratic programs that the nonsmooth methods solve at each step."""
