# @package _global_
# Listed under: the papers
defaults:
  - override /study: published

name: published
description: The 2001 paper's series, each verdict beside the published one
