"""From an MPS to a staircase of rotations and neighbouring CZ gates."""
