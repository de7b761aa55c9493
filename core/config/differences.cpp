#include "config/differences.hpp"

#include <algorithm>
#include <cmath>

#include "config/toml.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

bool same(const Setting& a, const Setting& b) {
  if (a.is_number() && b.is_number()) {
    if (a.kind() == Setting::Kind::integer && a.kind() == b.kind()) return a.as_integer() == b.as_integer();
    return a.as_real() == b.as_real() || (std::isnan(a.as_real()) && std::isnan(b.as_real()));
  }
  if (a.kind() != b.kind() || a.children().size() != b.children().size()) return false;
  if (a.is_list()) return std::ranges::equal(a.children(), b.children(), same);
  if (!a.is_table()) return a.is_string() ? a.as_string() == b.as_string() : a.as_boolean() == b.as_boolean();
  return std::ranges::all_of(a.children(), [&](const Setting& entry) {
    return b.find(entry.key()) && same(entry, *b.find(entry.key()));
  });
}

std::string shown(const Setting* setting) {
  constexpr std::size_t longest = 300;
  if (!setting) return "not set";
  const std::string text = to_inline_toml(*setting);
  return text.size() <= longest ? text : describe(*setting);
}

void compare(const Setting* before, const Setting* now, KeyPath& path, std::vector<std::string>& lines) {
  // An absent table is an empty one, but a parameter is reported whole.
  const bool parameter = path.size() == 3 && path[0] == "parameters";
  const auto opens = [&](const Setting* side) { return side ? side->is_table() : !parameter; };
  if (!opens(before) || !opens(now)) {
    if (!before || !now || !same(*before, *now))
      lines.push_back(to_toml_key(path) + " was " + shown(before) + " and is now " + shown(now));
    return;
  }
  std::vector<std::string> keys = before ? before->keys() : std::vector<std::string>{};
  if (now)
    for (const Setting& entry : now->children())
      if (!before || !before->find(entry.key())) keys.push_back(entry.key());
  for (const std::string& key : keys) {
    path.push_back(key);
    compare(before ? before->find(key) : nullptr, now ? now->find(key) : nullptr, path, lines);
    path.pop_back();
  }
}

/// The parameters that both pipelines sample, in the order of the first.
std::vector<std::string> sampled_in_both(const Setting& pipeline, const Setting& other) {
  std::vector<std::string> names;
  if (const Setting* parameters = pipeline.find("parameters"))
    for (const Setting& section : parameters->children())
      for (const Setting& entry : section.children()) {
        const Setting* twin = other.find_path({"parameters", section.key(), entry.key()});
        if (entry.is_table() && twin && twin->is_table()) names.push_back(section.key() + "." + entry.key());
      }
  return names;
}

}  // namespace

std::vector<std::string> differences(const Setting& before, const Setting& now) {
  std::vector<std::string> lines;
  KeyPath path;
  compare(&before, &now, path, lines);
  const auto old_order = sampled_in_both(before, now), new_order = sampled_in_both(now, before);
  if (old_order != new_order)
    lines.push_back("the order of the parameters was " + join(old_order) + " and is now " + join(new_order));
  return lines;
}

}  // namespace ergode::core
