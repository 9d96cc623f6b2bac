"""Costs from shots: Pauli expansion, programs, shot allocation, noise, and confidence bounds."""
