"""Worlds whose rules are known: parameter sets, noisy paths and their observation."""
