// Between settings and the typed arrays that cross the ABI.
#include <algorithm>

#include "config/setting.hpp"

namespace ergode::core {
namespace {

ergode_type scalar_type(const Setting& setting) {
  switch (setting.kind()) {
    case Setting::Kind::real:
      return ERGODE_REAL;
    case Setting::Kind::integer:
      return ERGODE_INTEGER;
    case Setting::Kind::boolean:
      return ERGODE_BOOLEAN;
    case Setting::Kind::string:
      return ERGODE_STRING;
    default:
      const bool complex = setting.children().size() == 2 && setting.find("re") && setting.find("im");
      return complex ? ERGODE_COMPLEX : ERGODE_ABSENT;
  }
}

/// The type that holds both, or ERGODE_ABSENT.
ergode_type common_type(ergode_type a, ergode_type b) {
  const auto numeric = [](ergode_type t) {
    return t == ERGODE_INTEGER || t == ERGODE_REAL || t == ERGODE_COMPLEX;
  };
  if (a == b) return a;
  if (!numeric(a) || !numeric(b)) return ERGODE_ABSENT;
  return a == ERGODE_COMPLEX || b == ERGODE_COMPLEX ? ERGODE_COMPLEX : ERGODE_REAL;
}

/// False if the lists do not have this shape.
bool collect(const Setting& node, std::span<const std::size_t> shape, std::vector<const Setting*>& elements) {
  if (shape.empty()) {
    elements.push_back(&node);
    return !node.is_list();
  }
  return node.is_list() && node.children().size() == shape[0] &&
         std::ranges::all_of(node.children(),
                             [&](const Setting& item) { return collect(item, shape.subspan(1), elements); });
}

void store(const Setting& element, std::size_t index, Value& value) {
  void* data = value.view().data;
  switch (value.view().type) {
    case ERGODE_REAL:
      static_cast<double*>(data)[index] = element.as_real();
      break;
    case ERGODE_INTEGER:
      static_cast<std::int64_t*>(data)[index] = element.as_integer();
      break;
    case ERGODE_BOOLEAN:
      static_cast<std::uint8_t*>(data)[index] = element.as_boolean();
      break;
    case ERGODE_STRING:
      value.set_text(index, element.as_string().c_str());
      break;
    default:
      static_cast<double*>(data)[2 * index] = (element.is_table() ? *element.find("re") : element).as_real();
      static_cast<double*>(data)[2 * index + 1] = element.is_table() ? element.find("im")->as_real() : 0;
  }
}

Setting load(const ergode_value& value, std::uint32_t axis, std::size_t& next) {
  if (axis < value.rank) {
    Setting items = Setting::list();
    for (std::size_t i = 0; i < value.shape[axis]; ++i) items.append(load(value, axis + 1, next));
    return items;
  }
  switch (value.type) {
    case ERGODE_REAL:
      return Setting::real(static_cast<const double*>(value.data)[next++]);
    case ERGODE_INTEGER:
      return Setting::integer(static_cast<const std::int64_t*>(value.data)[next++]);
    case ERGODE_BOOLEAN:
      return Setting::boolean(static_cast<const std::uint8_t*>(value.data)[next++] != 0);
    default:
      return Setting::string(static_cast<const char* const*>(value.data)[next++]);
  }
}

}  // namespace

Setting Setting::from_value(const ergode_value& value) {
  if (value.type == ERGODE_ABSENT || value.type > ERGODE_STRING)
    throw std::invalid_argument("a setting must hold reals, integers, booleans or strings");
  const Value checked(value);
  std::size_t next = 0;
  return load(checked.view(), 0, next);
}

Value Setting::as_value() const {
  std::vector<std::size_t> shape;
  for (const Setting* node = this; node && node->is_list();
       node = node->children_.empty() ? nullptr : node->children_.data())
    shape.push_back(node->children_.size());
  std::vector<const Setting*> elements;
  if (!collect(*this, shape, elements))
    throw InputError(where(), "the rows of '" + key_ + "' differ in length");

  ergode_type type = elements.empty() ? ergode_type{ERGODE_REAL} : scalar_type(*elements[0]);
  for (const Setting* element : elements) {
    if (element->is_table() && scalar_type(*element) == ERGODE_ABSENT)
      refuse("a number, a boolean, a string or a list of them");
    type = common_type(type, scalar_type(*element));
    if (type == ERGODE_ABSENT)
      throw InputError(where(),
                       "'" + key_ + "' mixes " + describe(*elements[0]) + " with " + describe(*element));
  }
  Value value;
  try {
    value.reshape(type, shape);
  } catch (const std::invalid_argument& error) {
    throw InputError(where(), error.what());
  }
  for (std::size_t i = 0; i < elements.size(); ++i) store(*elements[i], i, value);
  return value;
}

}  // namespace ergode::core
