# @package _global_
# Listed under: planning
defaults:
  - override /study: design

name: design
description: What experiment would tell the models apart? data.path=FILE plans from a pilot
