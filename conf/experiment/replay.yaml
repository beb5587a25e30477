# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: replay

name: replay
description: Simulate, fit and plot one series of a run again. Needs output=FOLDER
