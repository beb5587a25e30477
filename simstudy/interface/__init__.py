"""The calls that do from Python what an experiment does from the command line."""
