"""The solver as SciPy and Pyomo call it."""
