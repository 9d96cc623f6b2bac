"""The places where a Quil program runs."""
