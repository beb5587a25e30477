"""What an analysis has found, as a user reads it: the result, and its sentences."""
