"""The public `Cost`, and the engines by their names."""
