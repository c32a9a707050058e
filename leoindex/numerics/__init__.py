"""Array-in, array-out kernels and solvers."""
