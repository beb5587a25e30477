# @package _global_
defaults:
  - override /study: difference

name: difference
description: Difference equations with known observation error, by simulation
