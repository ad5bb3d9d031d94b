"""Finding the optimum: the problem, its weights, start values and the solver."""
