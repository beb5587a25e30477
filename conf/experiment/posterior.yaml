# @package _global_
defaults:
  - override /study: analyse

name: posterior
description: The posterior of one model or several, with forecasts, stability and extinction. Needs data.path=FILE
methods: [likelihood]
posterior:
  report: true
calibration:
  samples: 0
bootstrap:
  samples: 0
  interference: 0
