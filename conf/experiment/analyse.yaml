# @package _global_
defaults:
  - override /study: analyse

name: analyse
description: Which model made your series? Needs data.path=FILE
