"""Studies of real series."""
