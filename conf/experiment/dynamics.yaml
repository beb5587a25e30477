# @package _global_
# Listed under: the papers
defaults:
  - override /study: dynamics

name: dynamics
description: The models' own behaviour, from parameter portraits to plankton seasons
