# @package _global_
# Listed under: the papers
defaults:
  - override /study: lake_geneva

name: lake_geneva
description: Both models on 16 plankton seasons, beside the published winners
