"""Priors, and a sampler that turns a problem with its priors into draws from the posterior.

score     A parameter's value as a normal quantile of its prior.
walker    One moving point of the sampler.
run       250 walkers that learn from each other, and become one chain.
"""
