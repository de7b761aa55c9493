// One module in one pipeline: the host's side of ergode_block.
#pragma once

#include <set>

#include "block/spellings.hpp"
#include "model/call_cache.hpp"
#include "model/direct_calls.hpp"
#include "model/model.hpp"

namespace ergode::core {

class Node : public ergode_block {
 public:
  /// Adds the module's constants and outputs to the block. Nodes are made in pipeline order.
  /// `after_bridged` says that an earlier module works by name, so that inputs may come and go.
  Node(const Module& module, int index, Block& block, bool after_bridged);
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  const Module& module() const { return module_; }
  const Verdict& verdict() const { return verdict_; }
  const Trace& trace() const { return trace_; }

  /// Brings the outputs up to date, with a call if need be.
  [[gnu::always_inline]] ergode_status update(std::uint64_t evaluation_seed) {
    if (direct_.is_open()) {
      if (!direct_.inputs_changed()) return ERGODE_OK;
      if (until_timed_ == 1) return call(evaluation_seed);
      --until_timed_;
      ++calls_;
      const ergode_status status = guarded([&] { return direct_.run(this); });
      return status == ERGODE_OK ? status : conclude(status);
    }
    if (!moving_.empty() && !rebind()) return ERGODE_FAILED;
    if (trace_.holds(block_, index_) || (!cache_.empty() && recall())) return verdict_.status;
    return call(evaluation_seed);
  }
  /// Calls the module with its slots as they stand.
  ergode_status call(std::uint64_t evaluation_seed);
  /// Adds to the adjoints of the inputs that carry derivatives. Each such cell's adjoint has its size.
  ergode_status pull_back();
  void forget();

  /// Nearly every evaluation changes an input, so tracing would pay only for a slow module.
  void expect_new_inputs() { inputs_always_new_ = true; }
  /// The user calls it slow, so its results are kept whatever its timings say.
  void count_as_slow() { least_seconds_ = 1; }
  /// It will not be called again, so its outputs no longer depend on anything.
  void freeze() { frozen_ = true; }
  void set_wanted(const std::function<bool(const Key&)>& is_wanted);

  /// The cells that the last call read, and all that the module has ever written.
  std::vector<Cell*> inputs() const;
  const std::vector<Cell*>& outputs() const { return outputs_; }
  /// The cells that its input slots hold, even if it is frozen.
  std::vector<Cell*> declared_inputs() const;
  /// Adds the keys that it has looked for and not found.
  void add_missed(std::set<std::string>& keys) const;
  /// Points the slots at their cells again, after a value was replaced.
  bool rebind();

  /// The counts since the last time.
  Profile::Module take_profile();
  double fastest() const { return profile_.fastest; }

 private:
  struct Binding {
    const Port* port = nullptr;
    Key* key = nullptr;
    Cell* cell = nullptr;
    Value converted;  // integers as reals
  };

  static Node& of(ergode_block* block) { return *static_cast<Node*>(block); }
  ergode_status fail(std::string message);
  ergode_status guarded(auto&& body) {
    try {
      return body();
    } catch (const std::exception& fault) {
      return fail(fault.what());
    }
  }
  ergode_status attempt(auto&& body) noexcept {
    return guarded([&]() -> ergode_status {
      body(*this);
      return ERGODE_OK;
    });
  }
  bool bind(std::size_t slot);
  bool recall();
  ergode_status timed_run();
  /// Notes how a call ended, and what it read.
  ergode_status conclude(ergode_status status);
  bool open_direct_calls(bool traced);
  void offer_slots();

  void offer_names();
  Key& look_up(const char* section, const char* name) { return spellings_.find(block_, section, name); }
  Cell& own_cell(Key& wanted_key);
  void record_read(Key& read_key);
  ergode_value peek(Key& found, bool to_write);
  void mark_default(Key& found);

  // First, beside the slots: a direct call touches nothing else.
  std::uint32_t until_timed_ = 1;
  std::uint64_t calls_ = 0;
  DirectCalls direct_;

  const Module& module_;
  const int index_;
  Block& block_;
  const bool by_name_, may_cache_;
  bool inputs_always_new_ = false, frozen_ = false;

  std::vector<ergode_value> slots_;
  std::vector<Binding> bindings_;
  std::vector<std::size_t> moving_;  // the input slots that are bound anew for each call
  std::vector<const Key*> varying_;  // the inputs that are not fixed
  std::vector<Cell*> outputs_;
  std::vector<std::uint8_t> wanted_;
  std::vector<double*> adjoints_;

  Verdict verdict_;
  Trace trace_;
  CallCache cache_;

  std::uint64_t call_ = 0;
  Spellings spellings_;
  std::optional<std::vector<const Key*>> listed_;
  std::set<const Key*> missed_;
  std::map<const Key*, Value> defaults_;

  Profile::Module profile_;
  double last_seconds_ = 0, least_seconds_ = 0;
  std::uint32_t timing_stride_ = 1;
};

}  // namespace ergode::core
