"""Real series: the published ones, and what was published about them."""
