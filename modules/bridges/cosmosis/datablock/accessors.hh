// Chooses the C function for each C++ type, for cosmosis::DataBlock.
#pragma once

#include <complex>
#include <cstdlib>
#include <string>
#include <vector>

#include "c_datablock.h"
#include "ndarray.hh"

namespace cosmosis {

using complex_t = std::complex<double>;

namespace detail {

/// The C functions for one element type.
template <class T>
struct Functions;

#define DATABLOCK_SCALAR_FUNCTIONS(word)               \
  static auto get() { return c_datablock_get_##word; } \
  static auto write(bool replace) { return replace ? c_datablock_replace_##word : c_datablock_put_##word; }
#define DATABLOCK_ARRAY_FUNCTIONS(word)                                                   \
  static auto get_shape() { return c_datablock_get_##word##_array_shape; }                \
  static auto get_array() { return c_datablock_get_##word##_array; }                      \
  static auto write_array(bool replace) {                                                 \
    return replace ? c_datablock_replace_##word##_array : c_datablock_put_##word##_array; \
  }

template <>
struct Functions<bool> {
  using C = bool;
  DATABLOCK_SCALAR_FUNCTIONS(bool)
};
template <>
struct Functions<int> {
  using C = int;
  DATABLOCK_SCALAR_FUNCTIONS(int)
  DATABLOCK_ARRAY_FUNCTIONS(int)
};
template <>
struct Functions<double> {
  using C = double;
  DATABLOCK_SCALAR_FUNCTIONS(double)
  DATABLOCK_ARRAY_FUNCTIONS(double)
};
template <>
struct Functions<complex_t> {
  using C = datablock_complex;  // of the same layout
  DATABLOCK_SCALAR_FUNCTIONS(complex)
  DATABLOCK_ARRAY_FUNCTIONS(complex)
};

#undef DATABLOCK_SCALAR_FUNCTIONS
#undef DATABLOCK_ARRAY_FUNCTIONS

template <class T>
typename Functions<T>::C* as_c(T* values) {
  return reinterpret_cast<typename Functions<T>::C*>(values);
}
template <class T>
const typename Functions<T>::C* as_c(const T* values) {
  return reinterpret_cast<const typename Functions<T>::C*>(values);
}

template <class T>
DATABLOCK_STATUS read(DATABLOCK_KEY, T& value) {
  return Functions<T>::get()(block, section, name, as_c(&value));
}

inline DATABLOCK_STATUS read(DATABLOCK_KEY, std::string& value) {
  char* text = nullptr;
  const DATABLOCK_STATUS status = c_datablock_get_string(block, section, name, &text);
  if (status == DBS_SUCCESS) value = text;
  std::free(text);
  return status;
}

template <class T>
DATABLOCK_STATUS read(DATABLOCK_KEY, std::vector<T>& values) {
  int count = 0;
  if (const DATABLOCK_STATUS status = Functions<T>::get_shape()(block, section, name, 1, &count))
    return status;
  values.resize(count);
  return count ? Functions<T>::get_array()(block, section, name, as_c(values.data()), 1, &count)
               : DBS_SUCCESS;
}

inline DATABLOCK_STATUS read(DATABLOCK_KEY, std::vector<std::string>& values) {
  char** texts = nullptr;
  int count = 0;
  if (const DATABLOCK_STATUS status = c_datablock_get_str_array_1d(block, section, name, &texts, &count))
    return status;
  values.assign(texts, texts + count);
  for (int i = 0; i < count; ++i) std::free(texts[i]);
  std::free(texts);
  return DBS_SUCCESS;
}

template <class T>
DATABLOCK_STATUS read_shape(DATABLOCK_KEY, std::vector<int>& extents) {
  int rank = 0;
  if (const DATABLOCK_STATUS status = c_datablock_get_array_ndim(block, section, name, &rank)) return status;
  extents.resize(rank);
  return Functions<T>::get_shape()(block, section, name, rank, extents.data());
}

template <class T>
DATABLOCK_STATUS read(DATABLOCK_KEY, ndarray<T>& array) {
  std::vector<int> extents;
  if (const DATABLOCK_STATUS status = read_shape<T>(block, section, name, extents)) return status;
  std::size_t count = 1;
  for (const int extent : extents) count *= extent;
  array = ndarray<T>(std::vector<T>(count), std::vector<std::size_t>(extents.begin(), extents.end()));
  return Functions<T>::get_array()(block, section, name, as_c(array.data()), static_cast<int>(extents.size()),
                                   extents.data());
}

template <class T>
DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const T& value) {
  return Functions<T>::write(replace)(block, section, name, *as_c(&value));
}

inline DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const char* text) {
  return (replace ? c_datablock_replace_string : c_datablock_put_string)(block, section, name, text);
}

inline DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const std::string& text) {
  return write(block, section, name, replace, text.c_str());
}

template <class T>
DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const std::vector<T>& values) {
  const int count = static_cast<int>(values.size());
  return Functions<T>::write_array(replace)(block, section, name, as_c(values.data()), 1, &count);
}

inline DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const std::vector<std::string>& values) {
  std::vector<const char*> texts;
  for (const std::string& text : values) texts.push_back(text.c_str());
  return (replace ? c_datablock_replace_str_array_1d : c_datablock_put_str_array_1d)(
      block, section, name, texts.data(), static_cast<int>(texts.size()));
}

template <class T>
DATABLOCK_STATUS write(DATABLOCK_KEY, bool replace, const ndarray<T>& array) {
  const std::vector<int> extents(array.extents().begin(), array.extents().end());
  return Functions<T>::write_array(replace)(block, section, name, as_c(array.data()),
                                            static_cast<int>(extents.size()), extents.data());
}

}  // namespace detail
}  // namespace cosmosis
