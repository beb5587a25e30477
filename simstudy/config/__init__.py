"""Arguments or overrides in, a resolved config out. Nothing else knows Hydra."""
