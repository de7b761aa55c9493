#include "model/library_setup.hpp"

#include "support/hash.hpp"

namespace ergode::core {
namespace {

LibrarySetup& self(ergode_setup* setup) { return *static_cast<LibrarySetup*>(setup); }

}  // namespace

void add_fingerprint(Fingerprints& fingerprints, const std::filesystem::path& file) {
  const std::string path = std::filesystem::absolute(file).lexically_normal();
  if (!fingerprints.contains(path)) fingerprints.emplace(path, hash_file(path));
}

ergode_status LibrarySetup::use_file(const char* path, auto&& use) {
  try {
    use();
    add_fingerprint(fingerprints_, path);
    return ERGODE_OK;
  } catch (const std::exception& fault) {
    const auto named = option_of_text_.find(path);
    blame(named == option_of_text_.end() ? nullptr : named->second.c_str(), fault.what());
    return ERGODE_FAILED;
  }
}

LibrarySetup::LibrarySetup(std::string own_name, std::string owner, Options& options,
                           Fingerprints& fingerprints)
    : ergode_setup{sizeof(ergode_setup)},
      name_(std::move(own_name)),
      owner_(std::move(owner)),
      options_(options),
      fingerprints_(fingerprints) {
  name = name_.c_str();
  extension = [](ergode_setup*, const char*) -> const void* { return nullptr; };
  error = [](ergode_setup* setup, const char* about, const char* message) {
    self(setup).blame(about, message ? message : "");
  };
  say = [](ergode_setup* setup, std::uint32_t level, const char* message) {
    self(setup).remarks_.push_back({level, self(setup).name_ + ": " + (message ? message : "")});
  };
  option = [](ergode_setup* setup, const char* key, ergode_type type, std::uint32_t flags,
              ergode_value* value) {
    return self(setup).attempt<ergode_status>(ERGODE_FAILED, [&] {
      *value = self(setup).options_.get(key, type, flags).view();
      for (std::size_t i = 0; value->type == ERGODE_STRING && i < value->count; ++i)
        self(setup).option_of_text_[static_cast<const char* const*>(value->data)[i]] = key;
      return ERGODE_OK;
    });
  };
  option_name = [](ergode_setup* setup, std::size_t index) {
    const auto& names = self(setup).options_.names();
    return index < names.size() ? names[index].c_str() : nullptr;
  };
  read_table = [](ergode_setup* setup, const char* path) {
    auto& tables = self(setup).tables_;
    const auto status = self(setup).use_file(path, [&] { tables.push_back(core::read_table(path)); });
    return status == ERGODE_OK ? &tables.back().view() : nullptr;
  };
  read_matrix = [](ergode_setup* setup, const char* path, std::size_t order, std::uint32_t flags,
                   ergode_value* matrix) {
    return self(setup).use_file(path, [&] {
      *matrix = self(setup).matrices_.emplace_back(core::read_matrix(path, order, flags)).view();
    });
  };
  watch_file = [](ergode_setup* setup, const char* path) { return self(setup).use_file(path, [] {}); };
}

void LibrarySetup::blame(const char* about, const std::string& message) {
  const std::string subject = about ? owner_ + ", option '" + about + "'" : owner_;
  fault_ = InputError(options_.where(about ? about : ""), subject + ": " + message).what();
}

void LibrarySetup::require_success(ergode_status status) const {
  if (status == ERGODE_OK) return;
  if (!fault_.empty()) throw InputError(fault_);
  throw InputError(options_.where(), owner_ + " failed to set up, and did not say why");
}

}  // namespace ergode::core
