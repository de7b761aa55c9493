// What the bridges share.
#pragma once

#include <ergode/module.hpp>
#include <string>

#include "store/store.hpp"

namespace ergode::bridge {

/// Describes a bridge, with the options that name a module's three functions.
void describe_bridge(Description& about, const std::string& name, const std::string& summary);

/// Lets libraries that are opened later use the symbols of the one that holds `address`, and keeps that one
/// loaded. A bridge is opened privately, but modules leave c_datablock_* and Python's functions undefined.
void share_library_of(const void* address);

/// The file of the loaded library that holds `address`.
std::string library_file_of(const void* address);

/// Numbers the live instances of one module of a pipeline, from 0. Threads each have an instance, and those
/// of different numbers must not share the module's global variables.
class InstanceNumber {
 public:
  explicit InstanceNumber(const Setup& setup);
  InstanceNumber(const InstanceNumber&) = delete;
  InstanceNumber& operator=(const InstanceNumber&) = delete;
  ~InstanceNumber();

  int get() const { return number_; }

 private:
  std::string module_;
  int number_ = 0;
};

/// The message for a module whose `execute` returned `status`.
std::string explain_status(long status, Store& block);

}  // namespace ergode::bridge
