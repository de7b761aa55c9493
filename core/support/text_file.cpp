#include "support/text_file.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include "support/errors.hpp"
#include "support/files.hpp"

namespace ergode::core {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

struct WideEncoding {
  std::size_t width;  // bytes per code unit
  bool big_endian;
  std::string_view mark;
};

// UTF-32 comes first, as its little-endian mark begins with UTF-16's.
constexpr std::array<WideEncoding, 4> wide_encodings = {{{4, false, "\xFF\xFE\0\0"sv},
                                                         {4, true, "\0\0\xFE\xFF"sv},
                                                         {2, false, "\xFF\xFE"},
                                                         {2, true, "\xFE\xFF"}}};

[[noreturn]] void refuse(const std::string& name, std::string_view text_before, const std::string& message) {
  const auto line_ends = std::count(text_before.begin(), text_before.end(), '\n');
  throw InputError({name, static_cast<int>(line_ends) + 1}, message);
}

/// Names the common binary formats that get mistaken for text.
void refuse_known_format(std::string_view bytes, const std::string& name) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> formats = {
      {{"PK\x03\x04", "a zip archive, such as a workbook or .npz file"},
       {"\xD0\xCF\x11\xE0", "an Office document"},
       {"\x1F\x8B", "compressed with gzip"},
       {"\x93NUMPY", "a NumPy array"},
       {"\x89HDF", "an HDF5 file"},
       {"SIMPLE  =    ", "a FITS file"},
       {"{\\rtf", "a rich-text document"},
       {"\177ELF", "a program or library"}}};
  for (const auto& [start, kind] : formats)
    if (bytes.starts_with(start))
      throw InputError({name}, "this is not a text file: it is " + std::string(kind));
}

char32_t code_unit(std::string_view bytes, std::size_t at, const WideEncoding& encoding) {
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.width; ++i)
    unit = unit << 8 |
           static_cast<unsigned char>(bytes[at + (encoding.big_endian ? i : encoding.width - 1 - i)]);
  return unit;
}

/// Without a mark, wide text shows itself by the zero bytes that pad its ASCII characters.
std::optional<WideEncoding> find_wide_encoding(std::string_view bytes) {
  for (const WideEncoding& encoding : wide_encodings)
    if (bytes.starts_with(encoding.mark)) return encoding;
  const std::string_view sample = bytes.substr(0, 4096);
  for (const WideEncoding& encoding : wide_encodings) {
    const std::size_t units = sample.size() / encoding.width;
    std::size_t ascii = 0;
    for (std::size_t i = 0; i < units; ++i) {
      const char32_t unit = code_unit(sample, i * encoding.width, encoding);
      ascii += unit > 0 && unit < 0x80;
    }
    if (2 * ascii > units) return encoding;
  }
  return std::nullopt;
}

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>(0xFF80U >> tail | code >> 6 * tail));
  for (int i = tail - 1; i >= 0; --i) text.push_back(static_cast<char>(0x80 | (code >> 6 * i & 0x3F)));
}

std::string from_wide(std::string_view bytes, const WideEncoding& encoding, const std::string& name) {
  const std::string broken =
      "the UTF-" + std::to_string(8 * encoding.width) + " text is damaged or cut short";
  std::string text;
  text.reserve(bytes.size() / encoding.width);
  std::size_t at = 0;
  const auto next = [&] {
    if (at + encoding.width > bytes.size()) refuse(name, text, broken);
    return code_unit(bytes, std::exchange(at, at + encoding.width), encoding);
  };
  while (at < bytes.size() && bytes.substr(at) != "\x1A") {
    char32_t code = next();
    if (encoding.width == 2 && code >= 0xD800 && code < 0xDC00) {
      const char32_t low = next();
      if (low >= 0xDC00 && low < 0xE000) code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
    }
    if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) refuse(name, text, broken);
    append_utf8(text, code);
  }
  return text;
}

/// The length of the valid UTF-8 sequence at the start of `text`, or 0.
std::size_t sequence_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || length > text.size()) return 0;
  char32_t code = lead & 0x7FU >> length;
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3F);
  }
  const char32_t least = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  return code >= least && code <= 0x10FFFF && (code < 0xD800 || code >= 0xE000) ? length : 0;
}

char32_t from_windows_1252(unsigned char byte) {
  // Where Latin-1 has control codes; elsewhere the two agree.
  static constexpr std::u16string_view extras = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(extras.size() == 32);
  return byte < 0xA0 ? extras[byte - 0x80] : byte;
}

/// Decides byte by byte, since a file edited on two systems can hold both encodings. Marks are dropped
/// wherever they stand, as they do in files that were joined.
std::string to_unmarked_utf8(std::string_view bytes) {
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const std::size_t length = sequence_length(bytes);
    if (length == 0) {
      append_utf8(text, from_windows_1252(static_cast<unsigned char>(bytes[0])));
    } else if (!bytes.starts_with(utf8_mark)) {
      text.append(bytes.data(), length);
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text;
}

void unify_line_ends(std::string& text) {
  std::size_t kept = text.find('\r');
  if (kept == std::string::npos) return;
  for (std::size_t at = kept; at < text.size(); ++at) {
    // CR CR LF is a CRLF that Windows translated a second time.
    if (text[at] == '\r' && text.compare(at, 3, "\r\r\n") == 0) ++at;
    if (text[at] == '\r' && text[at + 1] == '\n') ++at;
    text[kept++] = text[at] == '\r' ? '\n' : text[at];
  }
  text.resize(kept);
}

/// Has no early exit, so that it vectorises: nearly every large file passes.
bool holds(std::string_view text, auto test) {
  unsigned char found = 0;
  for (const char byte : text) found |= test(static_cast<unsigned char>(byte));
  return found != 0;
}

constexpr auto is_beyond_ascii = [](unsigned char byte) { return byte >= 0x80; };
constexpr auto is_control = [](unsigned char byte) { return byte < ' ' && (byte < '\t' || byte > '\r'); };

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  refuse_known_format(bytes, name);
  if (const auto wide = find_wide_encoding(bytes)) bytes = from_wide(bytes, *wide, name);
  if (bytes.starts_with(utf8_mark)) bytes.erase(0, utf8_mark.size());
  unify_line_ends(bytes);
  // DOS ends a file with ^Z.
  const std::size_t last = bytes.find_last_not_of("\x1A\n");
  bytes.resize(std::min(bytes.size(), bytes.find('\x1A', last + 1)));
  if (holds(bytes, is_control)) {
    const auto control = std::find_if(bytes.begin(), bytes.end(), is_control);
    refuse(
        name, {bytes.begin(), control},
        "this is not a text file, or it is damaged: it holds the control byte " + std::to_string(*control));
  }
  if (holds(bytes, is_beyond_ascii)) return to_unmarked_utf8(bytes);
  return bytes;
}

std::string read_text(const std::filesystem::path& file, std::uint64_t limit) {
  return decode_text(read_bytes(file, limit), file.string());
}

}  // namespace ergode::core
