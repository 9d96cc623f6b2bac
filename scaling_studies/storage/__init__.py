"""Runs as columns, the files that hold them, and `Results`."""
