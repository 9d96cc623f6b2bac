"""A whole solve as flat options, for the command line and for studies."""
