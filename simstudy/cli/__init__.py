"""The command line: arguments in, a table and a line for each fault out."""

from simstudy.cli.app import main

__all__ = ["main"]
