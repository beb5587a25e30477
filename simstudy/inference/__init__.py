"""All that follows from one model and its data: `fit`, `posterior` and `simulate`, and their results."""
