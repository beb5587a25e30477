"""Running tasks and keeping their results: clusters, progress, seeds and the store."""
