# @package _global_
defaults:
  - override /noise: high

name: high_noise
description: 200 series with 10% observation and process noise
design:
  parameter_sets: 20
  replicates: 5
