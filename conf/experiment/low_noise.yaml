# @package _global_
defaults:
  - override /noise: low

name: low_noise
description: 200 series with 5% observation and process noise
design:
  parameter_sets: 20
  replicates: 5
