// The one way in for text that people wrote or exported, whatever program saved it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace ergode::core {

/// UTF-8 with \n line ends and no byte-order mark, from UTF-8, UTF-16 or UTF-32 (in either byte order, marked
/// or not) or Windows-1252, with any line ends. Throws InputError, naming `name`, for what is not text.
std::string decode_text(std::string bytes, const std::string& name);

/// decode_text of a file. Throws InputError if it cannot be read or has more than `limit` bytes.
std::string read_text(const std::filesystem::path& file, std::uint64_t limit);

}  // namespace ergode::core
