# @package _global_
# Listed under: the papers
defaults:
  - override /study: analyse

name: lake_geneva_years
description: One verdict on Lake Geneva, with its eight years as replicates
data:
  path: edPhy   # the edible algae; totPhy is all of them
