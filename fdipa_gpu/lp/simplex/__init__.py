"""The simplex method on an LP: re-solves, crossover and ranging."""
