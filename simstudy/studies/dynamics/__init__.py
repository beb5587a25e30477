"""The models' own behaviour, without noise or fitting."""
