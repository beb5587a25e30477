# @package _global_
defaults:
  - override /study: difference_field

name: carpenter_lakes
description: The same on Paul and Tuesday Lakes, or on data.path=FILE
