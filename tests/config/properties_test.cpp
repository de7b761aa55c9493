// Properties of the TOML and ini parsers, on generated trees and on damaged text.
#include <bit>

#include "config/differences.hpp"
#include "config/toml.hpp"
#include "cosmosis/ini.hpp"
#include "harness/property.hpp"

namespace ergode::core {
namespace {

int below(int count) { return *rc::gen::resize(100, rc::gen::inRange(0, count)); }

std::string text_from(const std::vector<std::string>& pieces, int most) {
  std::string text;
  for (int count = below(most + 1); count > 0; --count)
    text += pieces[below(static_cast<int>(pieces.size()))];
  return text;
}

std::string awkward_text() {
  return text_from(
      {"a", "Z", "1", ".", " ", "\"", "'", "\\", "\n", "\t", "#", "=", "[", "Ω", "\x7F", "\u00A0"}, 5);
}

double any_real() { return std::bit_cast<double>(*rc::gen::resize(100, rc::gen::arbitrary<std::int64_t>())); }

Setting any_setting(int depth, bool table = false) {
  switch (table ? 0 : depth == 0 ? 3 + below(4) : below(7)) {
    case 2: {
      Setting list = Setting::list();
      for (int count = below(4); count > 0; --count) list.append(any_setting(depth - 1));
      return list;
    }
    case 3:
      return Setting::real(any_real());
    case 4:
      return Setting::integer(std::bit_cast<std::int64_t>(any_real()));
    case 5:
      return Setting::boolean(below(2) == 1);
    case 6:
      return Setting::string(awkward_text());
    default:
      Setting entries;
      for (int count = below(5); count > 0; --count) entries.set(awkward_text(), any_setting(depth - 1));
      return entries;
  }
}

TEST(TomlProperty, TextAndArchiveBothKeepATreeExactly) {
  test::check_property(300, [] {
    const Setting tree = any_setting(4, true);
    const Setting parsed = parse_toml(to_toml(tree), working_source("p.toml"));
    RC_ASSERT(differences(tree, parsed).empty());
    RC_ASSERT(to_inline_toml(parsed) == to_inline_toml(tree));

    Setting restored;
    from_bytes(to_bytes(parsed), restored);
    RC_ASSERT(to_toml(restored) == to_toml(tree));
    for (const Setting& entry : parsed.children())
      RC_ASSERT(restored.find(entry.key())->where().text() == entry.where().text());
  });
}

TEST(TomlProperty, DamagedTextParsesOrIsRefusedWithItsLine) {
  test::check_property(2000, [] {
    const std::string text =
        text_from({"a", "b", " = ", "=", "1",  ".",  "-", "e", ":", "T",          "[",    "]", "{",
                   "}", ",", "\"",  "'", "\\", "\n", "#", " ", "é", "2024-01-01", "true", "0x"},
                  10);
    try {
      parse_toml(below(2) ? text : "k = " + text, working_source("p.toml"));
    } catch (const InputError& error) {
      RC_ASSERT(std::string(error.what()).find_first_of("123456789") == std::string("p.toml:").size());
    }
  });
}

TEST(IniProperty, NumbersReadBackExactly) {
  test::check_property(500, [] {
    const Setting number =
        below(2) ? Setting::real(any_real()) : Setting::integer(std::bit_cast<std::int64_t>(any_real()));
    const std::string text = to_inline_toml(number);
    RC_ASSERT(to_inline_toml(guess_type(*Ini::parse("[s]\nk = " + text, "p.ini").section("s").find("k"))) ==
              text);
  });
}

TEST(IniProperty, LayoutAndCommentsChangeNothing) {
  test::check_property(300, [] {
    const auto gap = [] { return text_from({" ", "\t"}, 2); };
    const auto line_end = [&] {
      return text_from({" ; a = 1", "\t# [x]", " "}, 1) + "\n" + text_from({"; c\n", "  # d\n"}, 2);
    };
    std::string plain = "[s]\n", loose = "[s]" + line_end();
    for (int count = below(6); count > 0; --count) {
      const std::string letter(1, static_cast<char>('a' + below(3))),
          value = "v" + text_from({"1", "#", ";", "=", ":", "[", " x"}, 4);
      plain += "k" + letter + "=" + value + "\n";
      loose += (below(2) ? "K" : "k") + letter + gap() + (below(2) ? "=" : ":") + gap() + value + line_end();
    }
    RC_ASSERT(to_inline_toml(Ini::parse(loose, "p.ini").section("s")) ==
              to_inline_toml(Ini::parse(plain, "p.ini").section("s")));
  });
}

}  // namespace
}  // namespace ergode::core
