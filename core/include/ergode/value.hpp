// Between C++ types and the ABI's typed views.
#pragma once

#include <ergode/abi.h>

#include <complex>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace ergode {

/// The element types of the data block. A string is a `const char*`.
template <class T>
inline constexpr ergode_type type_of = std::is_same_v<T, double>                 ? ERGODE_REAL
                                       : std::is_same_v<T, std::int64_t>         ? ERGODE_INTEGER
                                       : std::is_same_v<T, bool>                 ? ERGODE_BOOLEAN
                                       : std::is_same_v<T, const char*>          ? ERGODE_STRING
                                       : std::is_same_v<T, std::complex<double>> ? ERGODE_COMPLEX
                                                                                 : ERGODE_ABSENT;

template <class T>
concept Element = type_of<T>
!= ERGODE_ABSENT;

template <Element T>
std::span<T> elements(const ergode_value& value) {
  return {static_cast<T*>(value.data), value.count};
}

namespace detail {

/// Calls `use` with a view of a number, a boolean, a string, or a sequence of one of those.
template <class T>
auto with_view(const T& item, auto&& use) {
  if constexpr (std::is_same_v<T, ergode_value>) {
    return use(item);
  } else if constexpr (Element<T>) {
    return use(ergode_value{type_of<T>, 0, 1, nullptr, const_cast<T*>(&item)});
  } else if constexpr (std::is_integral_v<T>) {
    return with_view(static_cast<std::int64_t>(item), use);
  } else if constexpr (std::is_constructible_v<std::string, T>) {
    return with_view(std::string(item).c_str(), use);
  } else {
    using Item = std::remove_cvref_t<decltype(*std::data(item))>;
    const auto count = static_cast<std::size_t>(std::size(item));
    if constexpr (Element<Item>) {
      return use(ergode_value{type_of<Item>, 1, count, &count, const_cast<Item*>(std::data(item))});
    } else if constexpr (std::is_integral_v<Item>) {
      return with_view(std::vector<std::int64_t>(std::data(item), std::data(item) + count), use);
    } else {
      std::vector<const char*> texts;
      for (const std::string& text : item) texts.push_back(text.c_str());
      return with_view(texts, use);
    }
  }
}

}  // namespace detail
}  // namespace ergode
