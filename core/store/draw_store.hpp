// One stage's chain files, and the statistics of the draws in them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "statistics/columns.hpp"
#include "statistics/summary.hpp"
#include "statistics/transients.hpp"
#include "store/draw_stream.hpp"
#include "store/growing_file.hpp"
#include "store/saved_run.hpp"

namespace ergode::core {

struct DrawSettings {
  DrawKind kind = DrawKind::markov;
  bool keep_warmup = false;
  double wanted_ess = 0;  ///< sizes the buffer behind the statistics; 0 if there is no such rule
};

struct ConvergenceCheck {
  bool met = false;
  double ess = 0;         ///< the lowest, bulk or tail, of the parameters examined
  double rhat = unknown;  ///< the highest; NaN with too few draws, or for a parameter that never moved
  std::string parameter;  ///< the one at fault; if all is well, the one with the lowest ESS
};

/// Enough to take a store back to an earlier moment, given its files.
struct DrawSnapshot {
  using File = FileMark;
  struct Stream {
    File draws, warmup;
    std::uint64_t draw_count = 0;
    std::vector<double> pending;  ///< the last point, then the sums of its statistics
    std::uint64_t pending_weight = 0;
    bool pending_in_warmup = false;

    void state(auto& archive) {
      archive(draws, warmup, draw_count, pending, pending_weight, pending_in_warmup);
    }
  };
  std::vector<Stream> streams;
  std::uint64_t discards = 0;
  std::uint64_t suspect = 0;

  void state(auto& archive) { archive(streams, discards, suspect); }
};

/// Making a store and adding streams touches no file. Add every stream before the first draw, and call the
/// store's other functions only while no stream is being fed. Those that write throw RunError on failure.
class DrawStore {
 public:
  /// With an empty `folder` it keeps all in memory, and cannot be synced or restored.
  DrawStore(std::filesystem::path folder, Columns columns, DrawSettings settings);
  ~DrawStore();

  /// chain_N.txt and warmup_N.txt. A weighted store takes one. Streams live as long as the store.
  DrawStream& add_chain();
  /// samples_NAME.txt, which keeps no statistics and nothing from warm-up.
  DrawStream& add_side(const std::string& name);

  const Columns& columns() const;
  /// Over all chains, after warm-up.
  std::uint64_t draws() const;

  /// Flushes every stream. The first call also writes chain.paramnames and chain.ranges.
  void flush();
  /// Flushes, and waits until the files are on the disk.
  void sync_to_disk();

  /// Whether every sampled parameter has at least this bulk and tail ESS and at most this R-hat; 0 sets no
  /// limit. Unless `thorough`, it ends at the first that fails, and begins with the one that failed last.
  ConvergenceCheck check(double ess, double rhat, bool thorough = false);
  /// A warning for the chains that are stuck, and one for those that disagree with the others. After a check
  /// that was met it costs next to nothing.
  std::vector<std::string> troubled_chains();

  Transient transient() const;
  std::optional<Regrouping> stranded_chains() const;
  /// Of a Markov store's sampled parameter. What a check found is not worked out again.
  const ParameterSummary& parameter(std::size_t index);

  /// Drops each chain's first draws, or moves them to the warm-up files. Side streams lose the same share.
  /// Earlier snapshots stay good.
  void discard(std::uint64_t draws = UINT64_MAX);

  /// Flushes first.
  DrawSnapshot snapshot();
  /// Whether the files still begin as they did at the snapshot. Changes nothing.
  bool matches(const DrawSnapshot& snapshot) const;
  /// Cuts the files back to a snapshot that matches, and rebuilds the statistics from them.
  void restore(const DrawSnapshot& snapshot);

  /// Writes the rows that were held back, or a weighted run's chain_1.txt. Nothing may be recorded after it.
  void finish();

  /// After finish(): every draw, as a reader of the files would find it.
  SavedRun saved_run() const;

  // For a weighted store, these need finish() first.

  /// Sets `weighted`, `chains`, `draws`, `thinning`, `acceptance` and `parameters`.
  void summarise(Summary& summary);
  /// The draws that the statistics keep. Valid until the next is recorded.
  std::vector<WeightedPoint> points() const;
  /// Of the sampled parameters, row by row. Empty with too few draws, or above 2,000 parameters.
  std::vector<double> covariance() const;
  /// `count` whole points, one after the other: each chain's last, then others spread over the draws, or a
  /// resampling of weighted draws. Empty without draws.
  std::vector<double> positions(std::size_t count) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ergode::core
