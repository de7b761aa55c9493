// Any bytes give a table or a matrix that keeps its promises, or an InputError.
#include <cmath>
#include <cstdlib>

#include "support/text_file.hpp"
#include "tables/table.hpp"

namespace {

using namespace ergode::core;

void require(bool condition) {
  if (!condition) std::abort();
}

void try_table(const std::string& text) {
  const Table table(text, "fuzz");
  require(table.rows() > 0 && table.columns() > 0);
  require(table.names().empty() || table.names().size() == table.columns());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    require(table.where(row).line > (row ? table.where(row - 1).line : 0));
    for (std::size_t column = 0; column < table.columns(); ++column)
      require(table.is_number(row, column) ? !table.text(row, column).empty()
                                           : std::isnan(table.row(row)[column]));
  }
}

void try_matrix(const std::string& text) {
  const Value matrix = parse_matrix(text, "fuzz", 0, ERGODE_MATRIX_POSITIVE_DEFINITE);
  const std::size_t order = matrix.view().shape[0];
  const auto* values = static_cast<const double*>(matrix.view().data);
  require(order > 0 && matrix.view().count == order * order);
  for (std::size_t i = 0; i < order; ++i) {
    require(values[i * order + i] > 0);
    for (std::size_t j = 0; j <= i; ++j)
      require(std::isfinite(values[i * order + j]) && values[i * order + j] == values[j * order + i]);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t count) {
  for (const auto read : {try_table, try_matrix}) {
    try {
      read(decode_text({bytes, bytes + count}, "fuzz"));
    } catch (const InputError&) {
      // A refusal is a right answer.
    }
  }
  return 0;
}
