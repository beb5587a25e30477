# @package _global_
defaults:
  - override /study: check

name: check
description: A model's equations, equilibria and an example path. Needs models=NAME or FILE
