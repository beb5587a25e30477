# @package _global_
defaults:
  - override /study: gradients

name: gradients
description: Gradient matching with delays and splines, or on data.path=FILE
