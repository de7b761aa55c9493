// Runs a sampler plugin in this process on a C++ function, with chosen starts and no files. It allocates
// nothing while chains step, so it also serves to count a sampler's allocations and to time it.
#pragma once

#include <ergode/abi.h>

#include <deque>
#include <ergode/random.hpp>
#include <filesystem>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <variant>
#include <vector>

namespace ergode::test {

/// A likelihood under a uniform prior on a box.
struct BoxTarget {
  std::vector<double> lower, upper;
  std::function<double(std::span<const double>, Random&)> loglike;
  std::function<void(std::span<double>, Random&)> draw_start;
  std::vector<std::uint8_t> periodic;  ///< may be empty
  bool stochastic = false;
};

/// Numbers serve as reals, integers and booleans.
using BareOptions = std::map<std::string, std::variant<double, std::string, std::vector<double>>>;

class BareHost {
 public:
  /// Throws std::runtime_error with the sampler's message whenever it fails.
  BareHost(const std::filesystem::path& plugin, BoxTarget target, BareOptions options, std::size_t chains,
           std::uint64_t seed);
  ~BareHost();
  BareHost(const BareHost&) = delete;
  BareHost& operator=(const BareHost&) = delete;

  /// Runs rounds until the sampler ends its warm-up or has taken `enough` steps, and returns their steps.
  std::uint64_t warm_up(std::uint64_t enough = UINT64_MAX);
  /// Steps every chain, without calling `plan`.
  void step(std::uint64_t steps);

  /// Sees each posterior draw: its chain or walker, and the point.
  std::function<void(std::size_t, std::span<const double>)> on_draw;
  std::uint64_t evaluations = 0;
  std::vector<std::string> warnings;

 private:
  /// A table of the ABI, with the way back to its host.
  template <class Table>
  struct Owned : Table {
    BareHost* host;
  };
  template <class Table>
  static BareHost& owner(const Table* table) {
    return *static_cast<const Owned<Table>*>(table)->host;
  }

  void describe_space();
  void describe_chain();
  void create(std::size_t chains, std::uint64_t seed);
  void find_option(const std::string& name, ergode_value& value);
  void evaluate(double* point);
  void find_start(double* point);
  void check(ergode_status status) const;

  BoxTarget target_;
  BareOptions options_;
  Random random_;
  const ergode_library* library_ = nullptr;
  std::vector<void*> instances_;
  std::size_t stepping_ = 0, walkers_ = 1, streams_ = 1;
  std::string error_;

  Owned<ergode_space> space_{};
  Owned<ergode_chain> chain_{};
  std::vector<const char*> names_;
  std::vector<double> scale_, middle_, cost_;
  std::vector<std::uint8_t> exact_gradient_;
  double log_prior_ = 0;

  struct OptionStorage {
    std::vector<double> reals;
    std::vector<std::int64_t> integers;
    std::uint8_t flag = 0;
    std::string text;
    const char* characters = nullptr;
    std::size_t count = 1;
  };
  std::deque<OptionStorage> answers_;
};

}  // namespace ergode::test
