"""Difference equations with known observation error, by simulation (Carpenter and others 1994)."""
