// How a module describes itself and declares what it reads and writes.
#pragma once

#include <ergode/block.hpp>
#include <ergode/description.hpp>
#include <ergode/setup.hpp>
#include <string>
#include <vector>

namespace ergode {

class Description : public LibraryDescription {
 public:
  /// `run` changes nothing that outlives the call, so threads may share one instance. Without this a
  /// module runs in worker processes.
  void thread_safe() { module_flags_ |= ERGODE_MODULE_THREAD_SAFE; }
  /// Equal inputs may give different outputs. Draw from `block.seed()`.
  void stochastic() { module_flags_ |= ERGODE_MODULE_STOCHASTIC; }

  /// Hosts the foreign module in `setup.abi()->file`, which takes any options and works by name.
  void bridge() {
    add_flags(ERGODE_LIBRARY_BRIDGE | ERGODE_LIBRARY_OPEN_OPTIONS);
    module_flags_ |= ERGODE_MODULE_BY_NAME;
  }

  std::uint32_t module_flags() const { return module_flags_; }

 private:
  std::uint32_t module_flags_ = 0;
};

/// What set-up knows about a key.
struct Found {
  std::uint32_t source = ERGODE_FROM_NOWHERE;
  ergode_value value{};  // the type; the shape, unless it varies; the data, if it is fixed

  /// True also when a bridged module might write it.
  bool possible() const { return source != ERGODE_FROM_NOWHERE; }
  bool certain() const { return possible() && source != ERGODE_FROM_UNKNOWN; }
  bool fixed() const { return source == ERGODE_FROM_FIXED; }
};

/// Keys are "section.name", in any letter case.
class Setup : public LibrarySetup {
 public:
  explicit Setup(ergode_module_setup* host) : LibrarySetup(host->common), host_(host) {}

  Found find(const std::string& key) const {
    Found found;
    found.source = host_->find(host_, key.c_str(), &found.value);
    return found;
  }

  template <Element T = double>
  InputOf<T> input(const std::string& key) {
    return {declare_input(key, type_of<T>, 0, nullptr)};
  }
  /// Reads `fallback` when nothing provides the key.
  template <Element T = double>
  InputOf<T> input(const std::string& key, std::type_identity_t<T> fallback) {
    const ergode_value value{type_of<T>, 0, 1, nullptr, &fallback};
    return {declare_input(key, type_of<T>, 0, &value)};
  }
  /// Ask `block.has` before reading it.
  template <Element T = double>
  InputOf<T> optional_input(const std::string& key) {
    const ergode_value absent{};
    return {declare_input(key, type_of<T>, 0, &absent)};
  }
  /// With ERGODE_ANY_RANK, a scalar reads as an array of one.
  template <Element T = double>
  InputArrayOf<T> input_array(const std::string& key, std::uint32_t rank = 1) {
    return {declare_input(key, type_of<T>, rank, nullptr)};
  }
  template <Element T = double>
  InputArrayOf<T> optional_input_array(const std::string& key, std::uint32_t rank = 1) {
    const ergode_value absent{};
    return {declare_input(key, type_of<T>, rank, &absent)};
  }

  template <Element T = double>
  OutputOf<T> output(const std::string& key) {
    return {declare_output(key, type_of<T>, 0, nullptr)};
  }
  template <Element T = double>
  OutputArrayOf<T> output_array(const std::string& key, const std::vector<std::size_t>& shape) {
    return {declare_output(key, type_of<T>, static_cast<std::uint32_t>(shape.size()), shape.data())};
  }
  /// Each call gives it a shape with `block.resize`.
  template <Element T = double>
  OutputArrayOf<T> resizable_output(const std::string& key, std::uint32_t rank = 1) {
    return {declare_output(key, type_of<T>, rank, nullptr)};
  }
  /// The output likelihoods.NAME_like, named after the module's table. The pipeline adds them all up.
  Output likelihood() { return output("likelihoods." + name() + "_like"); }

  /// Writes a scalar or a vector once, for every evaluation.
  void constant(const std::string& key, const auto& value) {
    detail::check(detail::with_view(
        value, [&](const ergode_value& view) { return host_->constant(host_, key.c_str(), &view); }));
  }

  /// As Description::stochastic, where that depends on an option.
  void stochastic() { host_->stochastic(host_); }

  /// By slot: whether it is an output.
  const std::vector<bool>& outputs() const { return outputs_; }
  ergode_module_setup* abi() const { return host_; }

 private:
  Slot declare_input(const std::string& key, ergode_type type, std::uint32_t rank,
                     const ergode_value* fallback) {
    return remember(host_->input(host_, key.c_str(), type, rank, fallback), false);
  }
  Slot declare_output(const std::string& key, ergode_type type, std::uint32_t rank,
                      const std::size_t* shape) {
    return remember(host_->output(host_, key.c_str(), type, rank, shape), true);
  }
  Slot remember(ergode_slot slot, bool is_output) {
    if (slot < 0) throw Unwind{ERGODE_FAILED};
    outputs_.push_back(is_output);
    return {slot};
  }

  ergode_module_setup* host_;
  std::vector<bool> outputs_;
};

}  // namespace ergode
