#include "report/latex.hpp"

#include <algorithm>
#include <map>

#include "config/words.hpp"

namespace ergode::core::report {
namespace {

using Dictionary = std::map<std::string, std::string, std::less<>>;

Dictionary pairs(std::string_view words) {
  const std::vector<std::string> list = split_words(words, " ");
  Dictionary dictionary;
  for (std::size_t i = 0; i + 1 < list.size(); i += 2) dictionary[list[i]] = list[i + 1];
  return dictionary;
}

const Dictionary& slanted_symbols() {
  static const Dictionary symbols = pairs(
      "alpha α beta β gamma γ delta δ epsilon ϵ varepsilon ε zeta ζ eta η theta θ vartheta ϑ iota ι kappa κ "
      "lambda λ mu μ nu ν xi ξ pi π varpi ϖ rho ρ varrho ϱ sigma σ tau τ upsilon υ phi ϕ varphi φ chi χ "
      "psi ψ omega ω ell ℓ hbar ħ");
  return symbols;
}

const Dictionary& upright_symbols() {
  static const Dictionary symbols = pairs(
      "Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Upsilon Υ Phi Φ Psi Ψ Omega Ω times × cdot · pm ± "
      "mp ∓ odot ⊙ oplus ⊕ infty ∞ partial ∂ nabla ∇ sum Σ prime ′ star ⋆ ast ∗ circ ∘ dagger † langle ⟨ "
      "rangle ⟩ perp ⊥ parallel ∥ sim ∼ simeq ≃ approx ≈ propto ∝ equiv ≡ le ≤ leq ≤ ge ≥ geq ≥ to → "
      "rightarrow → AA Å sqrt √ , \u2009 ; \u2005 : \u2005 quad \u2003");
  return symbols;
}

const Dictionary& accents() {
  static const Dictionary marks = pairs(
      "hat \u0302 widehat \u0302 bar \u0304 overline \u0305 tilde \u0303 dot \u0307 ddot \u0308 vec \u20D7");
  return marks;
}

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

bool among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

class Parser {
 public:
  explicit Parser(std::string_view source) : rest_(source) { text_.mathematical = true; }

  Text parse() {
    while (!rest_.empty()) group({.italic = true});
    return text_;
  }

 private:
  void add(std::string_view piece, TextRun style, bool slants) {
    style.italic = style.italic && slants;
    const TextRun* const last = text_.runs.empty() ? nullptr : &text_.runs.back();
    if (!last || last->italic != style.italic || last->depth != style.depth || last->rise != style.rise)
      text_.runs.push_back(style);
    text_.runs.back().text += piece;
  }

  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view take_character() {
    std::size_t length = 1;
    while (length < rest_.size() && (rest_[length] & 0xC0) == 0x80) ++length;
    return take(length);
  }

  /// Up to the closing brace.
  void group(TextRun style) {
    while (!rest_.empty() && rest_[0] != '}') atom(style);
    take(1);
  }

  void argument(TextRun style) {
    if (!rest_.empty() && rest_[0] != '}') atom(style);
  }

  /// A switch such as \rm changes `style` for the rest of the group.
  void atom(TextRun& style) {
    const std::string_view next = take_character();
    if (next == "{") {
      group(style);
    } else if (next == "_" || next == "^") {
      const double step = (next == "^" ? 0.4 : -0.22) * (style.depth == 0 ? 1 : 0.7);
      argument({"", style.italic, style.depth + 1, style.rise + step});
    } else if (next == "\\") {
      command(style);
    } else if (next != "$") {
      add(next == "-" ? "−" : next == "~" ? " " : next, style, is_letter(next[0]));
    }
  }

  void command(TextRun& style) {
    const std::size_t letters = std::ranges::find_if_not(rest_, is_letter) - rest_.begin();
    const std::string_view name = letters > 0 ? take(letters) : take_character();
    while (letters > 0 && rest_.starts_with(' ')) take(1);
    if (const auto slanted = slanted_symbols().find(name); slanted != slanted_symbols().end()) {
      add(slanted->second, style, true);
    } else if (const auto upright = upright_symbols().find(name); upright != upright_symbols().end()) {
      add(upright->second, style, false);
    } else if (const auto accent = accents().find(name); accent != accents().end()) {
      argument(style);
      if (!text_.runs.empty()) text_.runs.back().text += accent->second;
    } else if (among(name, {"rm", "bf", "sf", "tt"})) {
      style.italic = false;
    } else if (among(name,
                     {"mathrm", "text", "textrm", "mbox", "operatorname", "mathbf", "mathsf", "mathtt"})) {
      argument({"", false, style.depth, style.rise});
    } else if (name == "frac") {
      argument(style);
      add("/", style, false);
      argument(style);
    } else if (!among(name, {"!", "left", "right", "big", "it", "cal", "mathit", "mathcal", "mathbb",
                             "boldsymbol"})) {
      add(name, style, false);  // \log, \%, and all that is unknown
      if (letters > 0 && !rest_.empty() && (is_letter(rest_[0]) || rest_[0] == '\\'))
        add("\u2009", style, false);
    }
  }

  std::string_view rest_;
  Text text_;
};

}  // namespace

Text from_latex(std::string_view source) {
  constexpr std::size_t longest = 400;  // which also bounds the recursion
  return Parser(shorten(source, longest)).parse();
}

}  // namespace ergode::core::report
