// What a pipeline may not exceed. Each is far above real use, and docs/pipeline.md states it.
#pragma once

#include <cstddef>

namespace ergode::core::limits {

inline constexpr std::size_t file_bytes = std::size_t{64} << 20;  // of a pipeline with all its includes
inline constexpr int nesting = 32;                                // of brackets, and of dots in a key
inline constexpr std::size_t values = 5'000'000;                  // in one file
inline constexpr std::size_t include_depth = 32;
inline constexpr std::size_t included_files = 1000;
inline constexpr std::size_t dimension = 1'000'000;
inline constexpr std::size_t derived_values = 1'000'000;
inline constexpr std::size_t chains = 4096;
inline constexpr std::size_t workers = 4096;

}  // namespace ergode::core::limits
