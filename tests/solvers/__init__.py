"""The solvers for the built-in laws."""
