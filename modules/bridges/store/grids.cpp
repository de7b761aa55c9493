// Grids and metadata: conventions on top of plain values, shared with the Fortran and Python interfaces.
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "store/store.hpp"

namespace ergode::bridge {
namespace {

using Status = DATABLOCK_STATUS;

template <class T>
using Allocated = std::unique_ptr<T, decltype([](T* memory) { std::free(memory); })>;

/// The name of the string that says which axes a grid has, and its content.
std::string order_name(const char* z_name) { return std::string("_cosmosis_order_") + z_name; }
std::string order_of(const char* first, const char* second) { return first + order_name(second); }

std::string metadata_name(const char* name, const char* key) {
  return std::string("cosmosis_metadata:") + name + ":" + key + ":";
}

Status check_grid(const c_datablock* block, const char* section, const char* x_name, const char* y_name,
                  const char* z_name) {
  if (!block) return DBS_DATABLOCK_NULL;
  if (!section) return DBS_SECTION_NULL;
  return x_name && y_name && z_name ? DBS_SUCCESS : DBS_NAME_NULL;
}

Status write_grid(bool replace, c_datablock* block, const char* section, const char* x_name, int nx,
                  const double* x, const char* y_name, int ny, const double* y, const char* z_name,
                  double** z) {
  if (const Status status = check_grid(block, section, x_name, y_name, z_name)) return status;
  if (!x || !y || !z) return DBS_VALUE_NULL;
  if (nx <= 0 || ny <= 0) return Store::of(block).refuse(DBS_SIZE_NONPOSITIVE, section, z_name);
  std::vector<double> flat;
  flat.reserve(static_cast<std::size_t>(nx) * ny);
  for (int i = 0; i < nx; ++i) flat.insert(flat.end(), z[i], z[i] + ny);

  const auto write_array = replace ? c_datablock_replace_double_array : c_datablock_put_double_array;
  const auto write_string = replace ? c_datablock_replace_string : c_datablock_put_string;
  const int extents[] = {nx, ny};
  if (const Status status = write_array(block, section, x_name, x, 1, &nx)) return status;
  if (const Status status = write_array(block, section, y_name, y, 1, &ny)) return status;
  if (const Status status = write_array(block, section, z_name, flat.data(), 2, extents)) return status;
  return write_string(block, section, order_name(z_name).c_str(), order_of(x_name, y_name).c_str());
}

/// Letter case is ignored, since each language writes the order in its own.
Status find_order(c_datablock* block, const char* section, const char* x_name, const char* y_name,
                  const char* z_name, bool& swapped) {
  if (!c_datablock_has_value(block, section, z_name)) return Store::of(block).refuse_absent(section, z_name);
  char* text = nullptr;
  if (const Status status = c_datablock_get_string(block, section, order_name(z_name).c_str(), &text))
    return status;
  const Allocated<char> order(text);
  swapped = strcasecmp(text, order_of(x_name, y_name).c_str()) != 0;
  if (swapped && strcasecmp(text, order_of(y_name, x_name).c_str()) != 0)
    return Store::of(block).refuse(DBS_WRONG_VALUE_TYPE, section, z_name);
  return DBS_SUCCESS;
}

Status check_metadata(DATABLOCK_KEY, const char* key) {
  datablock_type_t type;
  return key ? c_datablock_get_type(block, section, name, &type) : DBS_NAME_NULL;
}

}  // namespace

extern "C" {

double** allocate_2d_double(int nx, int ny) {
  auto** rows = static_cast<double**>(std::calloc(std::max(nx, 1), sizeof(double*)));
  for (int i = 0; rows && i < nx; ++i)
    if (!(rows[i] = static_cast<double*>(std::calloc(std::max(ny, 1), sizeof(double)))))
      deallocate_2d_double(&rows, i);
  return rows;
}

void deallocate_2d_double(double*** z, int nx) {
  if (!z || !*z) return;
  for (int i = 0; i < nx; ++i) std::free((*z)[i]);
  std::free(*z);
  *z = nullptr;
}

Status c_datablock_put_double_grid(c_datablock* block, const char* section, const char* x_name, int nx,
                                   const double* x, const char* y_name, int ny, const double* y,
                                   const char* z_name, double** z) {
  return write_grid(false, block, section, x_name, nx, x, y_name, ny, y, z_name, z);
}

Status c_datablock_replace_double_grid(c_datablock* block, const char* section, const char* x_name, int nx,
                                       const double* x, const char* y_name, int ny, const double* y,
                                       const char* z_name, double** z) {
  return write_grid(true, block, section, x_name, nx, x, y_name, ny, y, z_name, z);
}

Status c_datablock_get_double_grid(c_datablock* block, const char* section, const char* x_name, int* nx,
                                   double** x, const char* y_name, int* ny, double** y, const char* z_name,
                                   double*** z) {
  if (const Status status = check_grid(block, section, x_name, y_name, z_name)) return status;
  if (!x || !y || !z) return DBS_VALUE_NULL;
  double *x_values = nullptr, *y_values = nullptr;
  if (const Status status = c_datablock_get_double_array_1d(block, section, x_name, &x_values, nx))
    return status;
  Allocated<double> x_axis(x_values);
  if (const Status status = c_datablock_get_double_array_1d(block, section, y_name, &y_values, ny))
    return status;
  Allocated<double> y_axis(y_values);
  bool swapped = false;
  if (const Status status = find_order(block, section, x_name, y_name, z_name, swapped)) return status;

  const std::size_t rows = *nx, columns = *ny;
  std::vector<double> flat(rows * columns);
  const int extents[] = {swapped ? *ny : *nx, swapped ? *nx : *ny};
  if (const Status status = c_datablock_get_double_array(block, section, z_name, flat.data(), 2, extents))
    return status;
  if (!(*z = allocate_2d_double(*nx, *ny))) return DBS_MEMORY_ALLOC_FAILURE;
  for (std::size_t i = 0; i < rows; ++i)
    for (std::size_t j = 0; j < columns; ++j) (*z)[i][j] = flat[swapped ? j * rows + i : i * columns + j];
  *x = x_axis.release();
  *y = y_axis.release();
  return DBS_SUCCESS;
}

Status c_datablock_put_metadata(DATABLOCK_KEY, const char* key, const char* value) {
  if (const Status status = check_metadata(block, section, name, key)) return status;
  return c_datablock_put_string(block, section, metadata_name(name, key).c_str(), value);
}

Status c_datablock_replace_metadata(DATABLOCK_KEY, const char* key, const char* value) {
  if (const Status status = check_metadata(block, section, name, key)) return status;
  return c_datablock_replace_string(block, section, metadata_name(name, key).c_str(), value);
}

Status c_datablock_get_metadata(DATABLOCK_KEY, const char* key, char** value) {
  if (const Status status = check_metadata(block, section, name, key)) return status;
  return c_datablock_get_string(block, section, metadata_name(name, key).c_str(), value);
}

}  // extern "C"
}  // namespace ergode::bridge
