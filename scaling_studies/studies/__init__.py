"""A study, checked, and the identity of each of its runs."""
