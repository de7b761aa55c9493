// A row-major array of any rank, for cosmosis::DataBlock. Modules compile it as C++14.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

namespace cosmosis {

template <class T>
class ndarray {
 public:
  using iterator = typename std::vector<T>::iterator;
  using const_iterator = typename std::vector<T>::const_iterator;

  ndarray() = default;
  ndarray(std::vector<T> values, std::vector<std::size_t> extents)
      : extents_(std::move(extents)), values_(std::move(values)) {
    if (values_.size() != count()) throw std::invalid_argument("ndarray: the values do not fill the extents");
  }
  ndarray(const T* values, int rank, const int* extents)
      : extents_(extents, extents + rank), values_(values, values + count()) {}

  std::size_t ndims() const { return extents_.size(); }
  std::size_t size() const { return values_.size(); }
  const std::vector<std::size_t>& extents() const { return extents_; }

  template <class... Index>
  T& operator()(Index... index) {
    return values_[offset({static_cast<std::size_t>(index)...})];
  }
  template <class... Index>
  const T& operator()(Index... index) const {
    return values_[offset({static_cast<std::size_t>(index)...})];
  }

  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }
  iterator begin() { return values_.begin(); }
  iterator end() { return values_.end(); }
  const_iterator begin() const { return values_.begin(); }
  const_iterator end() const { return values_.end(); }

  bool operator==(const ndarray& other) const {
    return extents_ == other.extents_ && values_ == other.values_;
  }

 private:
  std::size_t count() const {
    std::size_t product = 1;
    for (const std::size_t extent : extents_) product *= extent;
    return product;
  }

  std::size_t offset(std::initializer_list<std::size_t> indices) const {
    if (indices.size() != ndims()) throw std::out_of_range("ndarray: one index per dimension is needed");
    std::size_t position = 0, axis = 0;
    for (const std::size_t index : indices) {
      if (index >= extents_[axis]) throw std::out_of_range("ndarray: an index is out of range");
      position = position * extents_[axis++] + index;
    }
    return position;
  }

  std::vector<std::size_t> extents_;
  std::vector<T> values_;
};

}  // namespace cosmosis
