"""A user's own series: the calibrated verdict, and the criteria of the 2001 paper."""
