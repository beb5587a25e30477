# @package _global_
defaults:
  - override /study: difference

name: carpenter
description: Difference equations with known observation error, by simulation
