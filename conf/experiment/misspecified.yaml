# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: misspecified

name: misspecified
description: How often seasons and uncounted species pass for predator dependence
