"""What stands between a Python caller and the solver: checks, callbacks and restarts."""
