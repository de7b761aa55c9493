#include "harness/folders.hpp"

#include <cstdlib>
#include <fstream>
#include <stdexcept>

#include "support/files.hpp"

namespace ergode::test {

namespace fs = std::filesystem;

fs::path source_folder() { return ERGODE_SOURCE_DIR; }

fs::path build_folder() { return ERGODE_BUILD_DIR; }

fs::path survey_data_folder() {
  const char* chosen = std::getenv("ERGODE_SURVEY_DATA");
  return chosen ? fs::path(chosen) : source_folder().parent_path() / "shared/data";
}

Scratch::Scratch() {
  std::string name = fs::temp_directory_path() / "ergode-test-XXXXXX";
  if (!mkdtemp(name.data())) throw std::runtime_error("cannot make " + name);
  path_ = fs::canonical(name);
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path Scratch::write(const fs::path& name, std::string_view bytes) const {
  fs::path file = path_ / name;
  fs::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << bytes;
  return file;
}

std::string Scratch::read(const fs::path& name) const { return core::read_bytes(path_ / name); }

}  // namespace ergode::test
