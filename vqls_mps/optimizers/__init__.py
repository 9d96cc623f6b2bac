"""Optimisers. They see an `Objective` and know nothing of engines."""
