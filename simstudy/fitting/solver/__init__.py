"""The compiled Levenberg-Marquardt descent, which moves many starts side by side."""
