# @package _global_
# Listed under: my data
defaults:
  - override /study: gradients

name: gradients
description: The response and its delay, from closely spaced samples. Takes data.path=FILE, or else Veilleux's
