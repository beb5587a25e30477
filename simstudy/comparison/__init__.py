"""Which of several models made the data. `stages.py` is the place to begin."""
