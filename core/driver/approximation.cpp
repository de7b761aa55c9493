#include "driver/approximation.hpp"

#include <cmath>

namespace ergode::core {

void Approximation::set_progress(std::string text) {
  const std::lock_guard lock(mutex_);
  progress_ = std::move(text);
}

std::string Approximation::progress() const {
  const std::lock_guard lock(mutex_);
  return progress_;
}

void Approximation::set_emulated(std::string text, std::span<const double> mean_errors,
                                 std::span<const double> sd_errors) {
  verdict_ = std::move(text);
  mean_errors_.assign(mean_errors.begin(), mean_errors.end());
  sd_errors_.assign(sd_errors.begin(), sd_errors.end());
}

void Approximation::add_to(Summary& summary) const {
  if (!verdict_.empty()) summary.stop_reason += "; " + verdict_;
  for (std::size_t i = 0; i < std::min(summary.parameters.size(), mean_errors_.size()); ++i) {
    ParameterSummary& parameter = summary.parameters[i];
    const double shift = mean_errors_[i] * parameter.sd;
    parameter.mcse = std::hypot(parameter.mcse, shift);
    parameter.mcse_sd = std::hypot(parameter.mcse_sd, sd_errors_[i] * parameter.sd);
    for (std::size_t q = 0; q < parameter.quantiles.size(); ++q)
      parameter.mcse_quantiles[q] = std::hypot(parameter.mcse_quantiles[q], shift,
                                               sd_errors_[i] * (parameter.quantiles[q] - parameter.mean));
  }
}

}  // namespace ergode::core
