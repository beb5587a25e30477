"""Gradient matching with delays (Jost and Ellner 2000)."""
