#include "block/spellings.hpp"

namespace ergode::core {
namespace {

/// Names are short, and calling a library's hash would cost as much as the rest of a look-up.
std::uint64_t mix_in(std::uint64_t hash, std::string_view text) {
  const auto mix = [&](std::uint64_t word) {
    hash = (hash ^ word) * 0x9e37'79b9'7f4a'7c15;
    hash ^= hash >> 32;
  };
  std::uint64_t word = 0;
  if (text.size() < sizeof word) {
    for (const char c : text) word = word << 8 | static_cast<unsigned char>(c);
  } else {
    for (std::size_t at = 0; at + sizeof word < text.size(); at += sizeof word) {
      std::memcpy(&word, text.data() + at, sizeof word);
      mix(word);
    }
    std::memcpy(&word, text.data() + text.size() - sizeof word, sizeof word);
  }
  mix(word);
  return hash;
}

}  // namespace

Key& Spellings::search(Block& block, const char* section_text, const char* name_text) {
  const std::string_view section = section_text, name = name_text;
  const std::uint64_t hash = mix_in(mix_in(0, section), name);
  const std::size_t mask = table_.size() - 1;
  Spelling* found = nullptr;
  for (std::size_t at = hash & mask; (found = table_[at]); at = (at + 1) & mask)
    if (found->hash == hash && found->name == name && found->section == section) break;
  if (!found) found = &add({section_text, name_text, hash, &block.key(section, name)});
  // A write looks its key up twice, which must not spoil the guess.
  if (last_ && last_ != found) last_->next = found;
  return *(last_ = found)->key;
}

Spellings::Spelling& Spellings::add(Spelling spelling) {
  const auto place = [this](Spelling& entry) {
    std::size_t at = entry.hash;
    while (table_[at % table_.size()]) ++at;
    table_[at % table_.size()] = &entry;
  };
  if (2 * (all_.size() + 1) > table_.size()) {
    table_.assign(2 * table_.size(), nullptr);
    for (Spelling& entry : all_) place(entry);
  }
  place(all_.emplace_back(std::move(spelling)));
  return all_.back();
}

}  // namespace ergode::core
