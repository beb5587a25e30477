# @package _global_
# Listed under: my data
defaults:
  - override /study: difference_field

name: difference_field
description: Which difference equation predicts the prey? Takes data.path=FILE, or else two lakes
