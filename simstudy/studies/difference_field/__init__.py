"""Difference equations with ARMA errors, on real series (Carpenter and others 1994)."""
