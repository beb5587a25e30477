# @package _global_
# Listed under: the papers
defaults:
  - override /study: difference

name: difference
description: Carpenter's simulations of difference equations with known observation error
