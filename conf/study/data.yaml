# @package _global_
# A series of the user's.
data:                     # null is taken from the table's names, if they leave no doubt
  path: null              # a CSV, TSV, text, .xlsx or R file, or a series of the catalogue
  time: null              # the column of times or dates
  prey: null              # the prey's column or, in a long table, its label; Paramecium_* takes a column for each jar
  predator: null
  predator_time: null     # where the predator has times of its own
  step: null              # the time between samples, if the table has no column of times
  species: null           # in a long table: the column of labels ...
  value: null             # ... and the column of counts, or one each as [prey, predator]
  group: null             # the column, or a list of them, that tells apart series to be analysed one by one
  jar: null               # the same for jars that are fitted together
  prey_controls: null     # the columns, as NC*, or the jars that hold prey alone; null is those that look so
  predator_controls: null
  sampled: null           # if the values are counts: the volume or share counted, as a number, a column or a pair
  covariates: null        # columns that formulas or fit.varying use; null is those that they ask for
  select: null            # the groups, or else the jars, to analyse; null is all. With two columns, as in high/2
  repeats: null           # mean, median or sum: what to make of several values at one time
  transposed: null        # whether time runs along the rows
  sheet: null             # the sheet of a workbook, or the data frame or matrix of an R file
  encoding: null
  decimal: null           # point or comma
  day_first: null         # whether 01/02/2024 is in February
  log: null               # 10, 2 or e if the values are logarithms, none if not; or one each as [prey, predator]
  log_offset: null        # what was added before the logarithm was taken
  detection_limit: null   # a zero among densities is below this, or [prey, predator]; null is the least that was seen
  dir: null               # for the catalogue: a folder with copies of its files
  download: false         # whether to fetch those that are missing
  mirror: null            # an address to fetch them from, in place of their own
