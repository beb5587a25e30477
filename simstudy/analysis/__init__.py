"""What users call and hold: fits with their intervals and predictions, and verdicts with their error rates."""
