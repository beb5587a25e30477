"""Difference equations with known observation error (Carpenter and others 1994)."""
