"""The command line: Hydra's config in, a checked study out, one run."""

from simstudy.cli.app import main

__all__ = ["main"]
