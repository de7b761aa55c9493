// What the reader of saved runs must be told about another program's chain files.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ergode::core {

struct ChainTable;
struct SavedRun;

/// What a file says about its own rows.
struct ChainNotes {
  std::string sampler;  ///< empty if it names none
  bool of_prior = false;
  bool holds_no_posterior = false;  ///< the rows are points that a search or a scan visited
  std::size_t superseded_rows = 0;  ///< at the start; they no longer count
};

/// How a file without a column "weight" weights its rows.
struct ImpliedWeights {
  std::optional<std::size_t> factor;     ///< a column
  std::vector<std::size_t> log_factors;  ///< more columns
  bool by_posterior = false;             ///< as on a grid
};

/// This base knows no other program. Its functions may throw InputError.
class ChainDialect {
 public:
  virtual ~ChainDialect() = default;

  /// Whether this line of a file is the one that names the columns.
  virtual bool names_columns(std::string_view) const { return false; }
  /// For a file in which none does.
  virtual std::string no_header_message() const {
    return "this is not Ergode's chain: no line names the columns, as in '# weight minuslogpost section.name "
           "...'";
  }
  virtual bool is_chain(const ChainTable&) const { return false; }
  virtual ChainNotes notes(const ChainTable&) const { return {}; }
  virtual ImpliedWeights implied_weights(const ChainTable&) const { return {}; }
  /// Fills in the run's `columns` and `chains`, and what the files say of it. False if it leaves them alone.
  virtual bool read(std::vector<ChainTable>&, SavedRun&) const { return false; }
};

inline const ChainDialect no_dialect;

}  // namespace ergode::core
