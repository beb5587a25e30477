"""How uncertain a fit's parameters are."""
