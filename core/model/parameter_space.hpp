// A pipeline's parameters: the fixed values, and the sampled ones with their joint prior.
#pragma once

#include <optional>

#include "config/setting.hpp"
#include "model/prior.hpp"

namespace ergode::core {

struct SampledParameter {
  std::string key;         ///< "section.name", in lower case
  std::size_t offset = 0;  ///< of its first element in a point
  std::size_t size = 1;
  bool is_vector = false;  ///< written with `size`, so an array even if that is 1
  Location where;
};

struct FixedParameter {
  std::string key;
  Value value;
  Location where;
};

/// Immutable, so safe from any thread. The arrays have one element for each dimension.
class ParameterSpace {
 public:
  /// Reads [parameters] from the root of a settings tree. Throws InputError. The dimension may be 0.
  explicit ParameterSpace(const Setting& pipeline);

  std::size_t dimension() const { return names_.size(); }
  const std::vector<SampledParameter>& sampled() const { return sampled_; }
  const std::vector<FixedParameter>& fixed() const { return fixed_; }

  /// "section.name", or "section.name_0" and so on for a vector.
  const std::vector<std::string>& names() const { return names_; }
  /// LaTeX without dollars; empty where the user gave none.
  const std::vector<std::string>& labels() const { return labels_; }
  const std::vector<double>& lower() const { return lower_; }
  const std::vector<double>& upper() const { return upper_; }
  const std::vector<double>& scale() const { return scale_; }
  const std::vector<double>& start() const { return start_; }
  const std::vector<std::uint8_t>& periodic() const { return periodic_; }
  const Prior& prior(std::size_t index) const { return *priors_[index]; }
  /// The files of tabulated priors, to fingerprint.
  const std::vector<std::filesystem::path>& files() const { return files_; }

  /// -infinity outside the prior and for NaN; never NaN or +infinity. `gradient` may be null.
  double log_prior(const double* x, double* gradient = nullptr) const;
  /// Brings periodic parameters into [lower, upper).
  void wrap(double* x) const {
    if (!wrapped_.empty()) wrap_periodic(x);
  }
  /// Between the parameters and the unit cube, in which the prior is uniform.
  void from_unit(const double* u, double* x) const;
  void to_unit(const double* x, double* u) const;
  /// Says which parameter puts a point outside the prior; nothing if none does.
  std::optional<std::string> refusal(const double* x) const;

 private:
  void add_sampled(const std::string& key, const Setting& table);
  void wrap_periodic(double* x) const;

  std::vector<SampledParameter> sampled_;
  std::vector<FixedParameter> fixed_;
  std::vector<std::string> names_, labels_;
  std::vector<double> lower_, upper_, scale_, start_;
  std::vector<std::uint8_t> periodic_;
  std::vector<PriorPointer> priors_;
  std::vector<std::filesystem::path> files_;

  std::vector<std::size_t> wrapped_, curved_;  // the periodic dimensions; those whose prior is not flat
  double flat_log_density_ = 0;                // the sum over the flat ones
};

/// Writes each sampled parameter's prior and start into the tree, and makes its file's path absolute.
void write_resolved_parameters(const ParameterSpace& space, Setting& pipeline);

}  // namespace ergode::core
