"""The likelihood of both kinds of noise, by a Gaussian filter."""
