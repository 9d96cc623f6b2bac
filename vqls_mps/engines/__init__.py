"""The ways to evaluate a cost, behind one interface."""
