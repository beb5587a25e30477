# Usage: Rscript lynx_hare.R MODEL.stan FOLDER SEEDS. The folder holds series.csv, and gets the draws and CPU seconds.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[2]
series <- as.matrix(read.csv(file.path(folder, "series.csv")))
data <- list(later = nrow(series) - 1, times = series[-1, 1] - series[1, 1], first = series[1, 2:3], counted = series[-1, 2:3])
model <- rstan::stan_model(arguments[1], boost_lib = "/usr/include")
for (seed in seq_len(as.integer(arguments[3]))) {
  fit <- rstan::sampling(model, data, chains = 4, cores = 1, seed = seed, refresh = 0)
  draws <- as.matrix(fit)[, 1:8]
  write.csv(draws, file.path(folder, sprintf("draws%d.csv", seed)), row.names = FALSE)
  cat(sum(rstan::get_elapsed_time(fit)), file = file.path(folder, sprintf("seconds%d.txt", seed)))
}
