// Saves a data block as CosmoSIS does: a folder for each section, with values.txt and a file for each array.
#pragma once

#include <filesystem>

#include "model/evaluator.hpp"

namespace ergode::core {

/// A name that ends in .tgz gives an archive of the folder, made by the program `tar`. Throws RunError.
void write_block(const BlockContent& block, const std::filesystem::path& destination);

}  // namespace ergode::core
