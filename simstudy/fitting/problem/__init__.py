"""One model, one experiment and one method, bound into a problem that a search can work on."""
