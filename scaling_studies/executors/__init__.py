"""The places where runs can run."""
