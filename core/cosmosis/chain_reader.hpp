// What the columns and comments of a CosmoSIS text chain mean.
#pragma once

#include "store/chain_dialect.hpp"

namespace ergode::core {

class CosmosisDialect final : public ChainDialect {
 public:
  bool names_columns(std::string_view line) const override;
  std::string no_header_message() const override;
  bool is_chain(const ChainTable& table) const override;
  ChainNotes notes(const ChainTable& table) const override;
  ImpliedWeights implied_weights(const ChainTable& table) const override;
  bool read(std::vector<ChainTable>& tables, SavedRun& run) const override;
};

inline const CosmosisDialect cosmosis_dialect;

}  // namespace ergode::core
