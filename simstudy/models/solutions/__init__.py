"""What a system does without noise: its paths, its equilibria, and the regime that they make."""
