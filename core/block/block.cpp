#include "block/block.hpp"

#include <algorithm>

#include "support/hash.hpp"
#include "support/names.hpp"

namespace ergode::core {

std::uint64_t Cell::hash_content() const {
  const ergode_value& view = value.view();
  std::uint64_t hash = derive_seed({view.type, view.rank});
  for (std::uint32_t axis = 0; axis < view.rank; ++axis) hash = derive_seed({hash, view.shape[axis]});
  if (view.type == ERGODE_STRING) {
    for (std::size_t i = 0; i < view.count; ++i)
      hash = derive_seed({hash, hash_bytes(static_cast<const char* const*>(view.data)[i])});
    return hash;
  }
  const std::size_t width = view.type == ERGODE_BOOLEAN ? 1 : view.type == ERGODE_COMPLEX ? 16 : 8;
  return derive_seed({hash, hash_bytes({static_cast<const char*>(view.data), view.count * width})});
}

bool is_likelihood(std::string_view key) { return key.starts_with("likelihoods.") && key.ends_with("_like"); }

Key& Block::key(std::string_view section, std::string_view name) {
  const auto [entry, is_new] = keys_.try_emplace({lower_case(section), lower_case(name)});
  Key& key = entry->second;
  if (is_new) {
    std::tie(key.section, key.name) = entry->first;
    key.text = key.section + "." + key.name;
    if (is_likelihood(key.text))
      likelihoods_.insert(std::ranges::upper_bound(likelihoods_, key.name, {}, &Key::name), &key);
  }
  return key;
}

Key& Block::key(std::string_view text) {
  const std::size_t dot = text.find('.');
  return key(text.substr(0, dot), dot == std::string_view::npos ? "" : text.substr(dot + 1));
}

Cell& Block::cell(Key& key, int writer) {
  const auto place = std::ranges::lower_bound(key.cells, writer, {}, &Cell::writer);
  if (place != key.cells.end() && (*place)->writer == writer) return **place;
  Cell& cell = cells_.emplace_back();
  cell.key = &key;
  cell.writer = writer;
  key.cells.insert(place, &cell);
  return cell;
}

std::vector<const Key*> Block::keys_before(int reader) const {
  std::vector<const Key*> present;
  for (const auto& [name, key] : keys_)
    if (key.before(reader)) present.push_back(&key);
  return present;
}

std::string Block::nearest_hint(const std::string& text, int reader) const {
  std::vector<std::string> present;
  for (const Key* key : keys_before(reader)) present.push_back(key->text);
  return core::nearest_hint(text, present);
}

}  // namespace ergode::core
