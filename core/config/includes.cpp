#include "config/includes.hpp"

#include <fmt/core.h>

#include "config/limits.hpp"
#include "support/text_file.hpp"

namespace ergode::core {

std::string IncludeStack::enter(const std::filesystem::path& file, const Location& named_at) {
  for (auto earlier = open_.begin(); earlier != open_.end(); ++earlier) {
    std::error_code unreadable;  // reported below, with its cause
    if (!std::filesystem::equivalent(*earlier, file, unreadable)) continue;
    std::string cycle;
    for (; earlier != open_.end(); ++earlier) cycle += earlier->string() + " -> ";
    throw InputError(named_at, "the includes form a cycle: " + cycle + file.string());
  }
  if (open_.size() > limits::include_depth)
    throw InputError(named_at,
                     fmt::format("includes nest deeper than the limit of {}", limits::include_depth));
  if (files_++ > limits::included_files)
    throw InputError(named_at,
                     fmt::format("more files are included than the limit of {}", limits::included_files));

  std::string text;
  try {
    text = read_text(file, limits::file_bytes);
  } catch (const InputError& error) {
    throw InputError(named_at, error.what());
  }
  bytes_ += text.size();
  if (bytes_ > limits::file_bytes)
    throw InputError(named_at, fmt::format("with {}, the pipeline is larger than the limit of {} MiB",
                                           file.string(), limits::file_bytes >> 20));
  open_.push_back(file);
  return text;
}

}  // namespace ergode::core
