// Saves and restores state. One function lists the members, and serves for both directions:
//
//   void state(ergode::Archive& archive) { archive(position, scale, random); }
#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ergode {

/// Handles numbers, enums, plain structs, strings, sequences, maps, pairs, optionals, Eigen's dense
/// matrices, and any type with a `state` function.
class Archive {
 public:
  /// For saving.
  explicit Archive(std::uint32_t version = 1) : version_(version) {}
  /// For restoring from `bytes`, which must outlive it.
  explicit Archive(std::string_view bytes, std::uint32_t version = 1)
      : unread_(bytes), version_(version), restoring_(true) {}

  bool restoring() const { return restoring_; }
  /// The state version of the bytes, for reading what an older release saved.
  std::uint32_t version() const { return version_; }
  const std::string& saved() const& { return saved_; }
  std::string saved() && { return std::move(saved_); }
  bool exhausted() const { return unread_.empty(); }

  template <class... T>
  void operator()(T&... items) {
    (transfer(items), ...);
  }

 private:
  template <class T>
  static constexpr bool has_state = requires(T& item, Archive& archive) {
    item.state(archive);
  };

  template <class T>
  static constexpr bool is_view = requires(T& item) {
    item.subspan(0);
  }
  || requires(T& item) { item.remove_prefix(0); };

  template <class T>
  void transfer(T& item) {
    if constexpr (has_state<T>) {
      item.state(*this);
    } else if constexpr (requires { item.resize(item.rows(), item.cols()); }) {
      const auto rows = static_cast<std::ptrdiff_t>(transfer_count(item.rows(), false));
      const auto columns = static_cast<std::ptrdiff_t>(transfer_count(item.cols(), rows > 0));
      if (restoring_) {
        require(rows == 0 || static_cast<std::size_t>(columns) <= unread_.size() / rows);
        item.resize(rows, columns);
      }
      transfer_bytes(item.data(), sizeof(*item.data()) * item.size());
    } else if constexpr (requires { item.has_value(); }) {
      const bool present = transfer_count(item.has_value(), false) != 0;
      if (!present) item.reset();
      if (present) transfer(item ? *item : item.emplace());
    } else if constexpr (requires { typename T::mapped_type; }) {
      transfer_map(item);
    } else if constexpr (requires { item.resize(0); }) {
      const std::size_t count = transfer_count(item.size(), true);
      if (restoring_) item.resize(count);
      if constexpr (std::is_arithmetic_v<typename T::value_type> && requires { item.data(); }) {
        transfer_bytes(item.data(), count * sizeof(typename T::value_type));
      } else {
        for (auto& element : item) transfer(element);
      }
    } else if constexpr (requires { typename T::first_type; }) {
      (*this)(item.first, item.second);
    } else {
      static_assert(!std::is_pointer_v<T> && !is_view<T>, "an address cannot be saved: keep a copy instead");
      static_assert(std::is_trivially_copyable_v<T>,
                    "give this type a function: void state(ergode::Archive&)");
      transfer_bytes(&item, sizeof item);
    }
  }

  template <class Map>
  void transfer_map(Map& map) {
    const std::size_t count = transfer_count(map.size(), true);
    if (restoring_) {
      map.clear();
      for (std::size_t i = 0; i < count; ++i) {
        typename Map::key_type key{};
        transfer(key);
        transfer(map[key]);
      }
    } else {
      for (auto& entry : map) {
        typename Map::key_type key = entry.first;
        (*this)(key, entry.second);
      }
    }
  }

  /// With `of_items`, a damaged count is caught before it can ask for absurd memory.
  std::size_t transfer_count(std::uint64_t count, bool of_items) {
    transfer_bytes(&count, sizeof count);
    if (restoring_) require(of_items ? count <= unread_.size() : count < (1ULL << 48));
    return count;
  }

  void transfer_bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (restoring_) {
      require(size <= unread_.size());
      std::memcpy(data, unread_.data(), size);
      unread_.remove_prefix(size);
    } else {
      saved_.append(static_cast<const char*>(data), size);
    }
  }

  static void require(bool holds) {
    if (!holds) throw std::runtime_error("the saved state ends too early");
  }

  std::string saved_;
  std::string_view unread_;
  std::uint32_t version_;
  bool restoring_ = false;
};

/// The bytes of `items`, in order.
template <class... T>
std::string to_bytes(const T&... items) {
  Archive archive;
  archive(const_cast<T&>(items)...);  // saving changes nothing
  return std::move(archive).saved();
}

template <class... T>
void from_bytes(std::string_view bytes, T&... items) {
  Archive archive(bytes);
  archive(items...);
}

}  // namespace ergode
