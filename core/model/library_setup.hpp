// The host's side of ergode_setup: what a module or a sampler may ask for while it is made.
#pragma once

#include <deque>
#include <exception>
#include <optional>

#include "config/options.hpp"
#include "support/log.hpp"
#include "tables/table.hpp"

namespace ergode::core {

/// Something that a library said, at a level of ERGODE_NOTE, ERGODE_WARNING or ERGODE_DOUBT.
struct Remark {
  std::uint32_t level = ERGODE_NOTE;
  std::string text;

  bool operator==(const Remark&) const = default;
  void state(Archive& archive) { archive(level, text); }
};

inline void show(const Remark& remark, const Log& log) {
  (remark.level == ERGODE_NOTE ? log.note : log.warn)(remark.text);
}

/// Hashes of the files that a run's results depend on, by absolute path.
using Fingerprints = std::map<std::string, std::uint64_t>;

void add_fingerprint(Fingerprints& fingerprints, const std::filesystem::path& file);

class LibrarySetup : public ergode_setup {
 public:
  /// `owner` begins messages, as in "module 'bao'". The references must outlive the object.
  LibrarySetup(std::string own_name, std::string owner, Options& options, Fingerprints& fingerprints);
  LibrarySetup(const LibrarySetup&) = delete;
  LibrarySetup& operator=(const LibrarySetup&) = delete;

  /// Runs a callback's body. If that throws, it keeps the error and returns `failed`.
  template <class Result>
  Result attempt(Result failed, auto&& body) noexcept {
    try {
      return body();
    } catch (const InputError& fault) {
      fault_ = fault.what();
    } catch (const std::exception& fault) {
      blame(nullptr, fault.what());
    }
    return failed;
  }

  /// Throws InputError, with the last error given, unless `status` is ERGODE_OK.
  void require_success(ergode_status status) const;
  const std::vector<Remark>& remarks() const { return remarks_; }

 private:
  void blame(const char* option_name, const std::string& message);
  /// Watches the file, and puts the place of the option that names it in front of any error.
  ergode_status use_file(const char* path, auto&& use);

  std::string name_, owner_, fault_;
  Options& options_;
  Fingerprints& fingerprints_;
  std::map<std::string, std::string> option_of_text_;
  std::vector<Remark> remarks_;
  std::deque<Table> tables_;
  std::deque<Value> matrices_;
};

}  // namespace ergode::core
