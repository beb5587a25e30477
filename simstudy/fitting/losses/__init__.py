"""The error functions that need no filter. Each is a sum of squares, or of absolute values, to the search."""
