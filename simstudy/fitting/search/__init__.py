"""The global search: which starts descend, for how long, and within which edges."""
