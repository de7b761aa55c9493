// Finds a key from the strings that a module passes, without allocating.
#pragma once

#include <cstring>
#include <deque>

#include "block/block.hpp"

namespace ergode::core {

/// Remembers each key as a module spells it. Modules tend to ask in the same order every time, so it first
/// tries the spelling that came next last time, and only then hashes.
class Spellings {
 public:
  Key& find(Block& block, const char* section, const char* name) {
    if (last_ && last_->next && last_->next->is(section, name)) return *(last_ = last_->next)->key;
    return search(block, section, name);
  }

 private:
  struct Spelling {
    std::string section, name;
    std::uint64_t hash;
    Key* key;
    Spelling* next = nullptr;

    bool is(const char* other_section, const char* other_name) const {
      return std::strcmp(other_name, name.c_str()) == 0 && std::strcmp(other_section, section.c_str()) == 0;
    }
  };

  Key& search(Block& block, const char* section, const char* name);
  Spelling& add(Spelling spelling);

  std::deque<Spelling> all_;
  std::vector<Spelling*> table_ = std::vector<Spelling*>(64);  // open addressing; a power of two, half empty
  Spelling* last_ = nullptr;
};

}  // namespace ergode::core
