# @package _global_
defaults:
  - override /study: difference_field

name: difference_field
description: Difference equations on Paul and Tuesday Lakes, or on data.path=FILE
