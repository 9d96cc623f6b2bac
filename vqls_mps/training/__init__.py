"""A run: its start, counts, budgets, stop rule and checkpoint, and the `Solution` it ends in."""
