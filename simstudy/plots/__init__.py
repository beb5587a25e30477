"""Figures from arrays. They know no study and no fit, so that results can draw themselves."""
