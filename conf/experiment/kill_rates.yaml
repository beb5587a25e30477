# @package _global_
defaults:
  - override /study: kill_rates

name: kill_rates
description: Nine responses on observed kill rates, or on data.path=FILE
