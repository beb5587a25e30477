"""Responses that are fitted to observed kills, after Jost and others (2005)."""
