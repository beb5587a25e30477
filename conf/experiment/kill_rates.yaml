# @package _global_
# Listed under: my data
defaults:
  - override /study: kill_rates

name: kill_rates
description: Which response fits observed kills? Takes data.path=FILE, or else Isle Royale and others
