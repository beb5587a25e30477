"""One package or module for each kind of experiment: its config, its tasks and its summaries."""
