"""The exact matrix-product-state engine."""
