"""NFDA, the nonsmooth feasible-direction method."""
