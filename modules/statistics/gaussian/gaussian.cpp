// Compares any values in the block with data that have normal errors.
#include <charconv>
#include <ergode/gaussian.hpp>
#include <ergode/module.hpp>

namespace {

using ergode::OptionError;

struct Data {
  std::vector<double> values, errors;
};

/// The column that an option names, or numbers from 1.
std::size_t chosen_column(ergode::Setup& setup, const ergode::Table& table, const std::string& option) {
  const std::string name = setup.text(option);
  std::size_t number = 0;
  if (std::from_chars(name.data(), name.data() + name.size(), number).ptr != name.data() + name.size())
    return table.column(name);
  if (number < 1 || number > table.columns())
    throw OptionError(option, table.file() + " has columns 1 to " + std::to_string(table.columns()));
  return number - 1;
}

Data read_data(ergode::Setup& setup) {
  const ergode::Table table = setup.read_table(setup.path("data"));
  Data data;
  std::optional<std::size_t> column;
  column = setup.has("column") ? chosen_column(setup, table, "column")
                               : table.find({"value", "mean", "data", "y"});
  if (column || table.columns() == 1) {
    data.values = table.reals(column.value_or(0));
  } else if (table.rows() == 1 && !setup.has("error_column")) {
    for (std::size_t j = 0; j < table.columns(); ++j) data.values.push_back(table.real(0, j));
    return data;
  } else {
    throw OptionError("data", table.file() + " has no column 'value': choose one with the option column");
  }
  std::optional<std::size_t> errors;
  if (setup.has("error_column")) {
    errors = chosen_column(setup, table, "error_column");
  } else if (!setup.has("sd") && !setup.has("covariance")) {
    errors = table.find({"error", "sd", "sigma", "err"});
  }
  for (std::size_t row = 0; errors && row < table.rows(); ++row)
    data.errors.push_back(table.positive(row, *errors));
  return data;
}

ergode::Gaussian read_likelihood(ergode::Setup& setup) {
  if (setup.has("data") == setup.has("mean"))
    throw OptionError("mean", "set one of the options data and mean");
  for (const char* option : {"column", "error_column"})
    if (setup.has(option) && !setup.has("data"))
      throw OptionError(option, option + std::string(" needs the option data"));
  if (setup.has("sd") + setup.has("covariance") + setup.has("error_column") > 1)
    throw OptionError(setup.has("sd") ? "sd" : "covariance",
                      "set only one of sd, covariance and error_column");

  Data data = setup.has("data") ? read_data(setup) : Data{setup.reals("mean"), {}};
  const std::size_t count = data.values.size();
  if (count == 0) throw OptionError("mean", "mean is empty");
  if (setup.has("covariance")) return {data.values, setup.read_covariance(setup.path("covariance"), count)};
  if (setup.has("sd")) {
    data.errors = setup.reals("sd");
    if (data.errors.size() == 1) data.errors = std::vector(count, data.errors[0]);
    if (data.errors.size() != count)
      throw OptionError("sd", "give one sd, or one for each of the " + std::to_string(count) + " data");
  }
  if (data.errors.empty()) throw std::runtime_error("give the errors: set sd, covariance or error_column");
  return {data.values, data.errors};
}

class GaussianModule {
 public:
  static void describe(ergode::Description& about) {
    about.title("gaussian", "Any values in the block against data with normal errors, or a prior on them");
    about.thread_safe();
    about.text("keys", "The predictions: scalars or arrays, as section.name, joined in order")
        .list()
        .required();
    about.real("mean", "The measured values").list();
    about.path("data", "A table of the measured values, in place of mean");
    about.text("column", "The name or number of the table's values; by default 'value', or its only column");
    about.real("sd", "Independent errors: one for all, or one each").list().above(0);
    about.text("error_column", "The name or number of the table's errors; by default 'error'");
    about.path("covariance", "A matrix with one row per value, in place of independent errors");
    about.boolean("normalise", "Add the normal density's constant to -chi^2/2").fallback(false);
  }

  explicit GaussianModule(ergode::Setup& setup)
      : likelihood_(read_likelihood(setup)),
        constant_(setup.boolean("normalise") ? likelihood_.log_normalisation() : 0),
        loglike_(setup.likelihood()) {
    std::size_t count = 0;
    bool known = true;
    for (const std::string& key : setup.texts("keys")) {
      inputs_.push_back(setup.input_array(key, ERGODE_ANY_RANK));
      const std::size_t size = setup.find(key).value.count;
      count += size;
      known = known && size > 0;
    }
    if (known && count != likelihood_.size()) throw OptionError("keys", mismatch(count));
  }

  void run(auto& block) const {
    std::size_t count = 0;
    for (const ergode::InputArray input : inputs_) count += block[input].size();
    if (count != likelihood_.size()) return block.fail(mismatch(count));
    const auto prediction = block.scratch(count);
    auto next = prediction.begin();
    for (const ergode::InputArray input : inputs_) next = std::ranges::copy(block[input], next).out;
    block[loglike_] = likelihood_.log_likelihood(prediction) + constant_;
  }

 private:
  std::string mismatch(std::size_t count) const {
    return "the keys hold " + std::to_string(count) + " values, but there are " +
           std::to_string(likelihood_.size()) + " data";
  }

  ergode::Gaussian likelihood_;
  double constant_;
  std::vector<ergode::InputArray> inputs_;
  ergode::Output loglike_;
};

}  // namespace

ERGODE_MODULE(GaussianModule)
