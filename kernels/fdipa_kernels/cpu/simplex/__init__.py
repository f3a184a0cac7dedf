"""The dual and primal simplex methods, crossover and ranging."""
