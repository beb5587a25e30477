"""Gradient matching with delays, after Jost and Ellner (2000)."""
