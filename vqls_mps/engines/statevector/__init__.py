"""The state-vector engine, for small, deep or all-to-all problems."""
