// The cut between the slow modules and the fast ones, and what crosses it as one vector of *outputs*: the
// real numbers that the fast modules need, and then the slow modules' derived values. With no fast module,
// the first part is ln L alone.
#pragma once

#include <ergode/pipeline_cut.h>

#include <optional>

#include "algebra.hpp"

namespace ergode::emulator {

/// One of the host's extensions.
template <class Table>
const Table& host_table(auto* host, const char* id) {
  const void* table = host->extension(host, id);
  if (!table) throw std::runtime_error(std::string("this host lacks ") + id);
  return *static_cast<const Table*>(table);
}

/// Thrown when what crosses the cut cannot be learnt.
struct Unlearnable {
  std::string reason;
};

class Cut {
 public:
  /// A run of outputs that belong to one key.
  struct Field {
    Index first = 0, size = 0;
    bool is_term = false;  ///< of the log-likelihood
  };

  Cut() = default;
  Cut(std::uint32_t slow_modules, std::uint32_t modules, std::span<const std::uint32_t> first_reader);

  std::uint32_t slow_modules() const { return slow_modules_; }
  bool has_fast_modules() const { return slow_modules_ < modules_; }
  /// The parameters that each side has been seen to read.
  Indices slow_parameters() const;
  Indices fast_parameters() const { return read_by(ERGODE_READ_BY_FAST); }

  /// Evaluates the whole pipeline. The results are valid until the next time.
  std::vector<const ergode_crossing*> evaluate(Chain& chain, Batch& points) const;
  /// Notes what a call of finite likelihood read. The first one also fixes the form of the outputs.
  void learn_form(const ergode_crossing& crossing, PointView point);
  bool has_form() const { return has_form_; }
  /// How the crossing departs from that form, if it does.
  std::optional<std::string> mismatch(const ergode_crossing& crossing) const;
  VectorXd outputs(const ergode_crossing& crossing, PointView point) const;

  Index crossing_size() const { return crossing_size_; }
  Index size() const { return crossing_size_ + std::ssize(derived_columns_); }
  const std::vector<Field>& fields() const { return fields_; }

  /// Completes each point with the fast modules alone, from the outputs that `outputs_of` gives for its
  /// index.
  void run_fast(Chain& chain, Batch& points, const std::function<VectorXd(Index)>& outputs_of) const;
  /// How often a fast module has failed in that.
  std::uint64_t fast_failures() const { return fast_failures_; }
  void forget_failures() { fast_failures_ = 0; }

  void state(auto& archive) {
    archive(slow_modules_, modules_, readers_, has_form_, entries_, fields_, nonfinite_, derived_columns_,
            crossing_size_, fast_failures_);
  }

 private:
  /// A crossing value, with its content unless that is learnt.
  struct Entry {
    Entry() = default;
    explicit Entry(const ergode_crossing_value& crossed);
    bool operator==(const Entry&) const = default;

    std::string key;
    std::uint32_t writer = 0, flags = 0;
    ergode_type type = ERGODE_ABSENT;
    std::vector<std::size_t> shape;
    std::vector<std::int64_t> words;
    std::vector<std::string> texts;

    void state(auto& archive) { archive(key, writer, flags, type, shape, words, texts); }
  };

  Indices read_by(std::uint8_t side) const;
  static VectorXd numbers_of(const ergode_crossing& crossing);
  void run_fast_modules(Chain& chain, std::span<const double> numbers, double* points,
                        std::size_t count) const;

  std::uint32_t slow_modules_ = 0, modules_ = 0;
  std::vector<std::uint8_t> readers_;
  bool has_form_ = false;
  std::vector<Entry> entries_;
  std::vector<Field> fields_;
  std::vector<std::pair<Index, double>> nonfinite_;  // elements that must stay so; their outputs are 0
  Indices derived_columns_;                          // of a point
  Index crossing_size_ = 0;
  mutable std::uint64_t fast_failures_ = 0;
};

}  // namespace ergode::emulator
