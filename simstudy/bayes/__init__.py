"""Priors, and a sampler that turns a problem with its priors into draws from the posterior."""
