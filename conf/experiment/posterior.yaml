# @package _global_
# Listed under: my data
defaults:
  - override /study: analyse

name: posterior
description: The parameters' posterior, with a forecast, stability and extinction. Needs data.path=FILE
methods: [likelihood]
posterior:
  report: true
calibration:
  samples: 0
bootstrap:
  samples: 0
  interference: 0
