"""What a fitted model says of the populations, and of their future."""
