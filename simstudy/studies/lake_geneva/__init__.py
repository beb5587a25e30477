"""The 16 seasons of Lake Geneva, through the same fit as the simulated series."""
