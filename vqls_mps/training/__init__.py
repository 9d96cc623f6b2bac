"""What happens around an optimiser: starts, counts, budgets, stop rules and growth."""
