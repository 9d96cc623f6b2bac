"""The families of circuits that are trained."""
