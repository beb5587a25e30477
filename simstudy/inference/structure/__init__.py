"""What a model's structure lets any data determine, and what it hides from all data."""
