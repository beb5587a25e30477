"""Small things that know no ecology."""
