"""Gates, circuits and the ansatz families."""
