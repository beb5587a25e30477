"""The difference equations of Carpenter and others (1994)."""
