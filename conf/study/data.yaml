# @package _global_
# Your series. What is left at null is taken from the table's names, if they leave no doubt.
data:
  # A CSV, TSV, text, .xlsx or R file, or a series of the catalogue such as edPhy90.
  path: null
  # The column of times or dates.
  time: null
  # The prey's column or, in a long table, its label. A list of them is added up. A pattern such as Paramecium_* takes
  # a column for each jar.
  prey: null
  # The same for the predator.
  predator: null
  # In place of those two, any species by name, as in {algae: Chlorella, grazers: [Juveniles, Adults]}. With null, the
  # table is searched for the species of the models.
  counted: null
  # The predator's own column of times, if it has one.
  predator_time: null
  # The time between samples, if the table has no column of times.
  step: null
  # In a long table, the column that says which species a row is of.
  species: null
  # In a long table, the column of the readings, or one for each species as [prey, predator].
  value: null
  # The column, or a list of them, that tells apart series to be analysed one by one.
  group: null
  # The column, or a list of them, that tells apart jars to be fitted together.
  jar: null
  # The columns, such as NC*, or the jars that hold prey alone. With null, those that look so are taken.
  prey_controls: null
  # The same for predators alone.
  predator_controls: null
  # For any species, the jars that lack it, as in {grazers: [control1, control2]}. With null, those that look so do.
  absent: null
  # If the values are counts, the volume or share that was counted: a number, a column, or one for each species.
  sampled: null
  # The columns that formulas or fit.varying use. With null, those that they ask for are read.
  covariates: null
  # The groups, or else the jars, to analyse; null takes all. Two labels are joined as in high/2.
  select: null
  # What to make of several values at one time: their mean, median or sum.
  repeats: null
  # Whether time runs along the rows.
  transposed: null
  # The sheet of a workbook, or the data frame or matrix of an R file.
  sheet: null
  # The file's encoding, such as cp1250, if names look wrong.
  encoding: null
  # The decimal mark, point or comma, if the numbers leave it open.
  decimal: null
  # Whether 01/02/2024 is in February.
  day_first: null
  # The base if the values are logarithms: 10, 2, e or none. A pair gives one for each species.
  log: null
  # What was added before the logarithm was taken.
  log_offset: null
  # A zero among densities lies below this number, or below [prey, predator]. With null it is the least value that was
  # seen.
  detection_limit: null
  # Whether to keep readings below 0, as with an additive error. With null, small ones are kept under data.counted or
  # fit.errors=normal.
  negatives: null
  # The size of a jar, such that abundance times volume is its number of individuals. A likelihood then allows for
  # chance in their births and deaths.
  volume: null
  # The units of the time and of each species' abundance, as in {time: days, prey: cells/mL}. With null, they are taken
  # from the brackets in the table's names.
  units: null
  # A folder with copies of the catalogue's files.
  dir: null
  # Whether to fetch those of the catalogue's files that are missing.
  download: false
  # An address from which to fetch them, in place of their own.
  mirror: null
