#include "checkpoint/named_files.hpp"

#include <sys/inotify.h>
#include <unistd.h>

#include <deque>

#include "config/words.hpp"
#include "loader/search.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// Of one folder with all below it. An option may name a whole archive, and the kernel's watches are limited.
constexpr std::size_t most_entries = 4096;

/// Programs and their settings, which a named folder such as "." may hold beside the data.
bool is_apart(const fs::path& entry) {
  const std::string name = entry.filename();
  std::error_code ignored;
  return name.starts_with('.') || name == "__pycache__" || name.ends_with(".toml") ||
         name.ends_with(".ini") || entry == shipped_folder() || entry == core_file() ||
         fs::exists(entry / "pyvenv.cfg", ignored);
}

/// The nearest entries first.
void add_folder(const fs::path& top, std::set<std::string>& files) {
  std::size_t entries = 0;
  for (std::deque<fs::path> folders{top}; !folders.empty(); folders.pop_front()) {
    std::error_code error, ignored;
    for (fs::directory_iterator entry(folders.front(), error), end; !error && entry != end;
         entry.increment(error)) {
      if (++entries > most_entries) return;
      if (is_apart(*entry)) continue;
      if (entry->is_regular_file(ignored)) files.insert(entry->path());
      if (entry->is_directory(ignored)) folders.push_back(fs::weakly_canonical(*entry, ignored));
    }
  }
}

/// The paths that exist, from the working directory or from the folder of the file that holds the text.
void add_paths(const Setting& node, std::set<fs::path>& paths) {
  for (const Setting& child : node.children()) add_paths(child, paths);
  if (!node.is_string()) return;
  std::vector<std::string> texts = split_words(node.as_string(), " \t\r\n,;");  // an ini file's list
  texts.push_back(node.as_string());
  for (const std::string& text : texts) {
    if (text.find_first_not_of('/') == text.npos) continue;
    for (const Setting& placed : {Setting::string(text), Setting::string(text).place_like(node)})
      if (std::error_code ignored; fs::exists(placed.folder() / expand_home(text), ignored))
        paths.insert(placed.as_path());
  }
}

}  // namespace

std::set<std::string> files_named_by_options(const RunSettings& settings) {
  std::set<fs::path> paths;
  bool any_own = false;
  for (const ModuleSettings& module : settings.modules) {
    if (module.library.is_callback() || is_shipped(find_library(module.library, LibraryKind::module)))
      continue;
    any_own = true;
    for (const Setting& option : module.table.children())
      if (option.key() != "library" && option.key() != "inputs") add_paths(option, paths);
  }
  if (any_own)
    for (const Setting& table : settings.shared_tables) add_paths(table, paths);

  std::set<std::string> files;
  for (const fs::path& path : paths) {
    std::error_code ignored;
    if (fs::is_regular_file(path, ignored)) files.insert(path);
    if (fs::is_directory(path, ignored)) add_folder(fs::weakly_canonical(path, ignored), files);
  }
  return files;
}

ReadWatch::ReadWatch(const std::set<std::string>& files)
    : events_(files.empty() ? -1 : ::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
  for (const std::string& file : files) {
    const int number = ::inotify_add_watch(events_.get(), file.c_str(), IN_ACCESS | IN_ONESHOT);
    if (number < 0) unwatched_.push_back(file);
    if (number >= 0) watched_.emplace(number, file);
  }
}

std::vector<std::string> ReadWatch::take() {
  std::vector<std::string> files = std::exchange(unwatched_, {});
  // An event of a file, unlike one of a folder, has no name after it.
  for (inotify_event event{}; ::read(events_.get(), &event, sizeof event) == sizeof event;) {
    if ((event.mask & IN_ACCESS) == 0) continue;
    for (auto [entry, end] = watched_.equal_range(event.wd); entry != end; ++entry)
      files.push_back(entry->second);
  }
  return files;
}

}  // namespace ergode::core
