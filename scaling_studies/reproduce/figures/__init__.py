"""A module for each experiment, which turns its results into figures and tables."""
