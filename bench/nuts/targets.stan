// All the targets in one program, which then compiles once. With trials > 0 it is the logistic regression.
data {
  int<lower=1> d;
  real<lower=0, upper=1> rho;
  int<lower=0> trials;
  matrix[trials, d] design;
  int<lower=0, upper=1> y[trials];
}
parameters {
  vector[d] x;
}
model {
  if (trials > 0) {
    x ~ normal(0, 2.5);
    y ~ bernoulli_logit_glm(design, 0, x);
  } else if (rho > 0) {
    target += -0.5 * (dot_self(x) - rho * square(sum(x)) / (1 + (d - 1) * rho)) / (1 - rho);
  } else {
    target += -0.5 * dot_self(x);
  }
}
