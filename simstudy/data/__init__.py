"""Real series: users' files, and the catalogue of published ones."""
