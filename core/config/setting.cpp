#include "config/setting.hpp"

#include <algorithm>

#include "config/limits.hpp"
#include "config/toml.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t largest_unindexed = 16;

/// Resolves `..` and links as the system does, but keeps the file's own name, whose ending may matter.
fs::path tidy_path(const fs::path& path) {
  std::error_code error;
  const bool ends_in_name = path.has_filename() && path.filename() != "." && path.filename() != "..";
  const fs::path resolved = fs::weakly_canonical(ends_in_name ? path.parent_path() : path, error);
  if (error) return path;
  return ends_in_name ? resolved / path.filename() : resolved;
}

}  // namespace

Setting Setting::list(std::vector<Setting> items) {
  Setting setting;
  setting.kind_ = Kind::list;
  setting.children_ = std::move(items);
  for (Setting& item : setting.children_) item.key_.clear();
  return setting;
}

Setting Setting::real(double number) {
  Setting setting;
  setting.kind_ = Kind::real;
  setting.real_ = number;
  return setting;
}

Setting Setting::integer(std::int64_t number) {
  Setting setting;
  setting.kind_ = Kind::integer;
  setting.integer_ = number;
  return setting;
}

Setting Setting::boolean(bool truth) {
  Setting setting = integer(truth ? 1 : 0);
  setting.kind_ = Kind::boolean;
  return setting;
}

Setting Setting::string(std::string text) {
  Setting setting;
  setting.kind_ = Kind::string;
  setting.text_ = std::move(text);
  return setting;
}

Setting Setting::strings(const std::vector<std::string>& texts) {
  Setting setting = list();
  for (const std::string& text : texts) setting.append(string(text));
  return setting;
}

void Setting::refuse(std::string_view wanted) const {
  const std::string subject = key_.empty() ? "this" : "'" + key_ + "'";
  throw InputError(where(), subject + " must be " + std::string(wanted) + ", but is " + describe(*this));
}

double Setting::as_real() const {
  if (!is_number()) refuse("a number");
  return kind_ == Kind::real ? real_ : static_cast<double>(integer_);
}

std::int64_t Setting::as_integer() const {
  if (kind_ != Kind::integer) refuse("an integer");
  return integer_;
}

bool Setting::as_boolean() const {
  if (kind_ != Kind::boolean) refuse("true or false");
  return integer_ != 0;
}

const std::string& Setting::as_string() const {
  if (kind_ != Kind::string) refuse("a string");
  return text_;
}

fs::path Setting::as_path() const {
  if (!is_string() || text_.empty()) refuse("a path");
  return tidy_path(folder() / expand_home(text_));
}

fs::path Setting::folder() const { return source_ ? source_->folder : fs::current_path(); }

Setting& Setting::place(std::shared_ptr<const Source> source, int line) {
  source_ = std::move(source);
  line_ = line;
  return *this;
}

std::vector<std::string> Setting::keys() const {
  std::vector<std::string> names;
  if (is_table())
    for (const Setting& child : children_) names.push_back(child.key_);
  return names;
}

void Setting::append(Setting item) {
  if (!is_list()) refuse("a list");
  item.key_.clear();
  children_.push_back(std::move(item));
}

const Setting* Setting::find(std::string_view key) const {
  if (!is_table()) return nullptr;
  if (!index_.empty()) {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &children_[found->second];
  }
  for (const Setting& child : children_)
    if (child.key_ == key) return &child;
  return nullptr;
}

Setting* Setting::find(std::string_view key) { return const_cast<Setting*>(std::as_const(*this).find(key)); }

const Setting* Setting::find_path(const KeyPath& path) const {
  const Setting* node = this;
  for (const std::string& key : path)
    if (node) node = node->find(key);
  return node;
}

Setting& Setting::set(std::string key, Setting value) {
  if (!is_table()) refuse("a table");
  value.key_ = std::move(key);
  if (Setting* old = find(value.key_)) return *old = std::move(value);
  children_.push_back(std::move(value));
  if (index_.empty()) {
    rebuild_index();
  } else {
    index_.emplace(children_.back().key_, children_.size() - 1);
  }
  return children_.back();
}

Setting& Setting::set_path(const KeyPath& path, Setting value) {
  if (path.empty()) throw std::invalid_argument("a setting needs a key");
  Setting* node = this;
  for (std::size_t i = 0; i + 1 < path.size(); ++i) {
    Setting* next = node->find(path[i]);
    if (next && !next->is_table())
      throw InputError(value.source_ ? value.where() : next->where(),
                       "cannot set " + to_toml_key(path) + ", as '" + path[i] + "' is " + describe(*next) +
                           " and not a table");
    node = next ? next : &node->set(path[i], Setting()).place_like(value);
  }
  return node->set(path.back(), std::move(value));
}

Setting& Setting::table(const std::string& key) {
  Setting* found = find(key);
  if (found && !found->is_table()) found->refuse("a table");
  return found ? *found : set(key, Setting()).place(source_, line_);
}

bool Setting::erase(std::string_view key) {
  const Setting* found = find(key);
  if (!found) return false;
  children_.erase(children_.begin() + (found - children_.data()));
  rebuild_index();
  return true;
}

bool Setting::erase_path(const KeyPath& path) {
  if (path.empty()) return false;
  auto* parent = const_cast<Setting*>(find_path({path.begin(), path.end() - 1}));
  return parent && parent->erase(path.back());
}

void Setting::rebuild_index() {
  index_.clear();
  if (!is_table() || children_.size() <= largest_unindexed) return;
  for (std::size_t i = 0; i < children_.size(); ++i) index_.emplace(children_[i].key_, i);
}

// A node stores its source only where that differs from its parent's.
void Setting::transfer(Archive& archive, const std::shared_ptr<const Source>& nearby, int depth) {
  enum class Origin : std::uint8_t { none, shared, own };
  Origin origin = !source_ ? Origin::none : source_ == nearby ? Origin::shared : Origin::own;
  std::uint64_t count = children_.size();
  archive(kind_, offered_, line_, real_, integer_, key_, text_, spelling_, origin, count);
  if (kind_ > Kind::string || origin > Origin::own || depth > 4 * limits::nesting)
    throw std::runtime_error("the saved settings are damaged");
  std::string name, folder;
  if (origin == Origin::own) {
    if (!archive.restoring()) name = source_->name;
    if (!archive.restoring()) folder = source_->folder.string();
    archive(name, folder);
  }
  if (archive.restoring()) {
    source_ = origin == Origin::shared ? nearby : nullptr;
    if (origin == Origin::own) source_ = std::make_shared<const Source>(Source{name, folder});
    children_.clear();
  }
  for (std::uint64_t i = 0; i < count; ++i)
    (archive.restoring() ? children_.emplace_back() : children_[i]).transfer(archive, source_, depth + 1);
  if (archive.restoring()) rebuild_index();
}

std::string describe(const Setting& setting) {
  constexpr std::size_t longest_shown = 60;
  if (setting.is_table()) return "a table";
  if (setting.is_list()) return "a list of " + std::to_string(setting.children().size());
  std::string text = to_inline_toml(setting);
  if (text.size() > longest_shown) {
    std::size_t end = longest_shown;
    while ((text[end] & 0xC0) == 0x80) --end;  // not in the middle of a character
    text = text.substr(0, end) + "...";
  }
  return (setting.is_string() ? "the string " : setting.is_number() ? "the number " : "the boolean ") + text;
}

std::shared_ptr<const Source> file_source(const fs::path& file) {
  return std::make_shared<const Source>(Source{file.string(), tidy_path(fs::absolute(file)).parent_path()});
}

std::shared_ptr<const Source> working_source(std::string name) {
  return std::make_shared<const Source>(Source{std::move(name), fs::current_path()});
}

std::string key_in_any_case(const Setting& table, std::string_view key) {
  const auto same = [](char a, char b) { return lower_case(a) == lower_case(b); };
  if (table.is_table() && !table.find(key))
    for (const Setting& child : table.children())
      if (std::ranges::equal(child.key(), key, same)) return child.key();
  return std::string(key);
}

}  // namespace ergode::core
