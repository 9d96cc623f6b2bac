"""The matrix A in its several forms."""
