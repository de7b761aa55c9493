// The tables under [modules] and [samplers] that a run does not list. Only the libraries can tell which of
// them are mistakes.
#pragma once

#include "config/setting.hpp"
#include "support/log.hpp"

namespace ergode::core {

/// If a CosmoSIS module runs, marks as offered the tables that are no module's, since it may read them.
void offer_shared_tables(Setting& pipeline);

/// Warns of a table that names no sampler at all. Throws InputError if --set made it.
void check_sampler_tables(const Setting& pipeline, const Log& log);

}  // namespace ergode::core
