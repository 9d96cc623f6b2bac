"""Gates and circuits, and their tensor networks."""
