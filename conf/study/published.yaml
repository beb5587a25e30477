# @package _global_
defaults:
  - real

study: published
# The series of the catalogue.
data:
  # A folder with copies of the catalogue's files.
  dir: null
  # Whether to fetch those of the catalogue's files that are missing.
  download: false
  # An address from which to fetch them, in place of their own.
  mirror: null
  # The series to run; null takes all.
  select: null
  # For least squares, zeros become half of this. With null they are missing.
  detection_limit: null
questions: [interaction, interference, extra_parameters]
fit:
  widen: false   # the paper kept to fixed ranges too
