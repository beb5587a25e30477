# @package _global_
defaults:
  - override /study: gradients

name: veilleux
description: Gradient matching with delays and splines, or on data.path=FILE
