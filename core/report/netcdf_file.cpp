#include "report/netcdf_file.hpp"

#include "support/errors.hpp"

#ifdef ERGODE_NETCDF_LIBRARY

#include <dlfcn.h>
#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "support/files.hpp"

namespace ergode::core {
namespace {

/// Never closed, since HDF5 cleans up when the program exits.
void* open_library() {
  const std::filesystem::path built_with = ERGODE_NETCDF_LIBRARY;
  for (const std::filesystem::path& name : {built_with.filename(), built_with})
    if (void* library = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL)) return library;
  throw RunError(std::string("this format needs the netCDF library (libnetcdf19 on Debian): ") + dlerror());
}

void* find_function(const char* name) {
  static void* const library = open_library();
  void* const function = dlsym(library, name);
  if (!function) throw RunError(std::string("the netCDF library lacks ") + name);
  return function;
}

// The types come from the library's header, so they cannot drift from it.
#define NETCDF(function) reinterpret_cast<decltype(&function)>(find_function(#function))

std::string allowed_name(const std::string& name) {
  std::string allowed = name.substr(0, NC_MAX_NAME / 2);
  std::ranges::replace_if(
      allowed, [](unsigned char c) { return c <= ' ' || c > '~' || c == '/'; }, '_');
  return !allowed.empty() && std::isalnum(allowed[0]) ? allowed : "x" + allowed;
}

}  // namespace

struct NetcdfFile::Open {
  void check(int status) const {
    if (status != NC_NOERR)
      throw RunError("cannot write " + file.string() + ": " + NETCDF(nc_strerror)(status));
  }

  void put_attributes(int variable, const Attributes& attributes) const {
    for (const auto& [key, text] : attributes)
      if (!text.empty())
        check(NETCDF(nc_put_att_text)(group, variable, key.c_str(), text.size(), text.data()));
  }

  int put_variable(const std::string& name, nc_type type, std::span<const int> axes, const double* values) {
    int variable = 0;
    check(
        NETCDF(nc_def_var)(group, name.c_str(), type, static_cast<int>(axes.size()), axes.data(), &variable));
    check(NETCDF(nc_put_var_double)(group, variable, values));
    names.insert(name);
    return variable;
  }

  std::filesystem::path file;
  int root = -1, group = -1;
  std::vector<int> dimensions;
  std::set<std::string> names;  // in the group
};

// The file is built in memory: HDF5 does not survive a full disk, and needs locks that some file systems
// lack.
NetcdfFile::NetcdfFile(const std::filesystem::path& file) : open_(new Open{file}) {
  open_->check(NETCDF(nc_create_mem)("export.nc", NC_NETCDF4, 0, &open_->root));
}

NetcdfFile::~NetcdfFile() {
  if (open_->root >= 0) NETCDF(nc_abort)(open_->root);
}

void NetcdfFile::begin_group(const std::string& name,
                             const std::vector<std::pair<std::string, std::size_t>>& dimensions,
                             const Attributes& attributes) {
  open_->check(NETCDF(nc_def_grp)(open_->root, name.c_str(), &open_->group));
  open_->dimensions.clear();
  open_->names.clear();
  for (const auto& [dimension, size] : dimensions) {
    int& axis = open_->dimensions.emplace_back();
    open_->check(NETCDF(nc_def_dim)(open_->group, dimension.c_str(), size, &axis));
    std::vector<double> coordinates(size);
    std::iota(coordinates.begin(), coordinates.end(), 0.0);
    open_->put_variable(dimension, NC_INT64, {&axis, 1}, coordinates.data());
  }
  open_->put_attributes(NC_GLOBAL, attributes);
}

void NetcdfFile::add_variable(const std::string& name, Type type, std::span<const double> values,
                              Attributes attributes) {
  std::string stored = allowed_name(name);
  while (open_->names.contains(stored)) stored += '_';
  if (stored != name) attributes.emplace_back("full_name", name);
  if (type == Type::boolean) attributes.emplace_back("dtype", "bool");  // as xarray marks them
  const nc_type stored_type = type == Type::real ? NC_DOUBLE : NC_BYTE;
  open_->put_attributes(open_->put_variable(stored, stored_type, open_->dimensions, values.data()),
                        attributes);
}

void NetcdfFile::finish() {
  NC_memio image{};
  open_->check(NETCDF(nc_close_memio)(std::exchange(open_->root, -1), &image));
  const std::unique_ptr<void, void (*)(void*)> owner(image.memory, std::free);
  replace_file(open_->file, {static_cast<const char*>(image.memory), image.size});
}

}  // namespace ergode::core

#else

namespace ergode::core {

struct NetcdfFile::Open {};

NetcdfFile::NetcdfFile(const std::filesystem::path&) {
  throw RunError(
      "this program was built without netCDF. Install it (libnetcdf-dev on Debian) and build again");
}
NetcdfFile::~NetcdfFile() = default;
void NetcdfFile::begin_group(const std::string&, const std::vector<std::pair<std::string, std::size_t>>&,
                             const Attributes&) {}
void NetcdfFile::add_variable(const std::string&, Type, std::span<const double>, Attributes) {}
void NetcdfFile::finish() {}

}  // namespace ergode::core

#endif
