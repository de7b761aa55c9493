// A run's draws in other tools' formats.
#pragma once

#include <filesystem>

#include "store/saved_run.hpp"

namespace ergode::core {

// The run must have draws. Each replaces `file` whole or not at all, and throws RunError if it cannot.

/// The rows of all chains under one header, with the chain's number first.
void export_csv(const SavedRun& run, const std::filesystem::path& file);

/// ArviZ's InferenceData, in netCDF-4.
void export_arviz(const SavedRun& run, const std::filesystem::path& file);

/// Whether it is what one of those wrote, under its usual name in the run's folder.
bool is_csv_export(const std::filesystem::path& file);
bool is_arviz_export(const std::filesystem::path& file);

}  // namespace ergode::core
