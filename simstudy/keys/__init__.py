"""The keys of a config, checked. They are the same from the command line and from Python, and need no Hydra."""
