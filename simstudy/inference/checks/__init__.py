"""Reasons to distrust a fit or a posterior."""
