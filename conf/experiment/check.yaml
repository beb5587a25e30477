# @package _global_
# Listed under: my data
defaults:
  - override /study: check

name: check
description: The equations, equilibria and an example path of a model. Needs models=NAME or FILE
