# @package _global_
# A series of the user's.
data:                     # null is taken from the table's names, if they leave no doubt
  path: null              # a CSV, TSV, text, .xlsx or .rda file, or a series of the catalogue
  time: null              # the column of times or dates
  prey: null              # the prey's column or, in a long table, its label
  predator: null
  predator_time: null     # where the predator has times of its own
  species: null           # in a long table: the column of labels ...
  value: null             # ... and the column of counts
  group: null             # the column that tells several series apart
  select: null            # the groups to analyse; null is all
  sheet: null             # the sheet of a workbook, or the data frame of an .rda file
  encoding: null
  decimal: null           # point or comma
  day_first: null         # whether 01/02/2024 is in February
  detection_limit: null   # zeros become half of this, or of [prey, predator]; null makes them missing
  dir: null               # for the catalogue: a folder with copies of its files
  download: false         # whether to fetch those that are missing
  mirror: null            # an address to fetch them from, in place of their own
