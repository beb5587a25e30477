# @package _global_
# Listed under: my data
defaults:
  - override /study: analyse

name: analyse
description: Which model made my series or my jars? Needs data.path=FILE
