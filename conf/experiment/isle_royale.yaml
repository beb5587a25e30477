# @package _global_
defaults:
  - override /study: kill_rates

name: isle_royale
description: Nine responses on observed kill rates, or on data.path=FILE
