"""The solvers side by side: `make bench`."""
