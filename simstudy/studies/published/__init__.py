"""Every series of the catalogue, beside the verdicts of the 2001 paper."""
