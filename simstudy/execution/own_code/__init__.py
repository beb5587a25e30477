"""A user's functions: how they travel to a worker, how an edit is noticed, and how they run without harm to others."""
