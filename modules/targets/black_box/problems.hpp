// Log-likelihoods without derivatives. All data are simulated, except those of the eight schools.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

namespace black_box {

using Parameters = std::span<const double>;
/// -infinity where it is zero, and NaN where it fails.
using Likelihood = std::function<double(Parameters)>;

inline double square(double x) { return x * x; }

// Fits to data.

/// Lotka-Volterra equations: four rates, two first populations and two noise levels.
Likelihood predator_prey();
/// Two amplitudes and two rates of exponential decay, the slower first.
Likelihood decay();
/// The mean and spread of the schools' effects, then each school's standardised effect.
Likelihood eight_schools();
/// The mean and spread of the groups' effects, then the effects themselves.
Likelihood groups(std::size_t count);
/// Logistic regression on correlated covariates, with ten cases for each coefficient.
Likelihood logistic(std::size_t coefficients);
/// Two residuals per parameter, each slightly bilinear, in parameters whose units span four decades.
Likelihood survey(std::size_t parameters);

// Shapes with known moments, in any dimension.

/// Five degrees of freedom. Neighbours correlate by 0.7, and parameter i has the scale 10^(i mod 3 - 1).
double student(Parameters x);
/// A unit normal bent twice, y₂ + (y₀² - 1) and y₃ + (y₁² - 1) / 2, where y is x reflected along (1, ..., 1).
double twisted(Parameters x);
/// A unit normal, forbidden where the sum of x is below √d. Elsewhere one point in twenty fails.
double wedge(Parameters x);
/// A unit normal with normal noise of sd 1.5 that is fixed at each point, as a sloppy integrator gives.
double rough(Parameters x);
/// x₀ is a unit normal, and the others are normal with variance exp(x₀).
double funnel(Parameters x);
/// Independent Laplace distributions of unit scale.
double cusp(Parameters x);
/// Flat where every |xᵢ + xᵢ₊₁ / 2| ≤ 1, counting round in a circle, and forbidden elsewhere.
double crate(Parameters x);
/// Unit normals of equal weight at x₀ = -12 and 12.
double two_modes(Parameters x);

}  // namespace black_box
