# Ricker's map with Poisson counts by TMB. Usage: Rscript ricker.R FOLDER, which holds cases.csv and counts.csv.
library(TMB)
setwd(commandArgs(trailingOnly = TRUE)[1])
writeLines('
#include <TMB.hpp>
template<class Type> Type objective_function<Type>::operator() () {
  DATA_VECTOR(counts); DATA_SCALAR(first);
  PARAMETER_VECTOR(logs); PARAMETER_VECTOR(path);
  Type r = exp(logs(0)), K = exp(logs(1)), sigma = exp(logs(2)), loss = 0, before = log(first);
  for (int i = 0; i < path.size(); i++) {
    loss -= dnorm(path(i), before + r * (1 - exp(before) / K), sigma, true) + dpois(counts(i), exp(path(i)), true);
    before = path(i);
  }
  return loss;
}', "ricker.cpp")
seconds <- function(times) sum(times[-3])
compiling <- seconds(system.time(compile("ricker.cpp")))
dyn.load(dynlib("ricker"))
cases <- read.csv("cases.csv")
all_counts <- as.matrix(read.csv("counts.csv", header = FALSE))
rows <- lapply(seq_len(nrow(cases)), function(case) {
  counts <- all_counts[case, -1]
  start <- list(logs = log(unlist(cases[case, c("r", "K", "sigma")])), path = log(counts + 0.5))
  taken <- seconds(system.time({
    model <- MakeADFun(list(counts = counts, first = cases$N0[case]), start, random = "path", silent = TRUE)
    found <- exp(nlminb(model$par, model$fn, model$gr)$par)
  }, gcFirst = FALSE))
  data.frame(r = found[1], K = found[2], sigma = found[3], seconds = taken, compiling = compiling)
})
write.csv(do.call(rbind, rows), "found.csv", row.names = FALSE)
