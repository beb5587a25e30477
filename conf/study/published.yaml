# @package _global_
defaults:
  - real

study: published
data:
  dir: null               # a folder with copies of the catalogue's files
  download: false         # whether to fetch those that are missing
  mirror: null            # an address to fetch them from, in place of their own
  select: null            # the series to run; null is all
  detection_limit: null   # zeros become half of this; null makes them missing
