"""Readers of users' files. A file's content decides its format, whatever its name."""
