"""What every other part may use: errors, limits, compilation, text and files."""
