"""Observed kill rates (Jost and others 2005)."""
