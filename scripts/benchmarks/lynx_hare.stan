// The model, priors and solver tolerances of posteriordb's hudson_lynx_hare-lotka_volterra.
functions {
  real[] change(real t, real[] x, real[] rates, real[] no_reals, int[] no_integers) {
    return {x[1] * (rates[1] - rates[2] * x[2]), x[2] * (rates[4] * x[1] - rates[3])};
  }
}
data {
  int later;
  real times[later];
  real first[2];
  real counted[later, 2];
}
parameters {
  real<lower=0> r;
  real<lower=0> a;
  real<lower=0> mu;
  real<lower=0> b;
  real<lower=0> start[2];
  real<lower=0> log_sd[2];
}
model {
  real path[later, 2] = integrate_ode_rk45(
    change, start, 0, times, {r, a, mu, b}, rep_array(0.0, 0), rep_array(0, 0), 1e-5, 1e-3, 500);
  r ~ normal(1, 0.5);
  mu ~ normal(1, 0.5);
  a ~ normal(0.05, 0.05);
  b ~ normal(0.05, 0.05);
  start ~ lognormal(log(10), 1);
  log_sd ~ lognormal(-1, 1);
  for (species in 1:2) {
    first[species] ~ lognormal(log(start[species]), log_sd[species]);
    counted[, species] ~ lognormal(log(path[, species]), log_sd[species]);
  }
}
