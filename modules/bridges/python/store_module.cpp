// The extension module cosmosis._store: a block's values as Python objects. DataBlock is built on it.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstring>

#include "store/store.hpp"

namespace ergode::bridge {
namespace {

namespace py = pybind11;

py::object checked(PyObject* made) {
  if (!made) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(made);
}

py::object to_text(const char* text) {
  return checked(PyUnicode_DecodeUTF8(text, static_cast<py::ssize_t>(std::strlen(text)), "replace"));
}

/// The text stays valid for as long as the object does.
const char* from_text(py::handle text) {
  const char* utf8 = PyUnicode_Check(text.ptr()) ? PyUnicode_AsUTF8(text.ptr()) : nullptr;
  if (PyErr_Occurred()) throw py::error_already_set();
  if (!utf8) throw py::type_error("expected a string, not " + py::repr(text).cast<std::string>());
  return utf8;
}

py::object to_scalar(const ergode_value& value) {
  const auto* reals = static_cast<const double*>(value.data);
  switch (value.type) {
    case ERGODE_REAL:
      return py::float_(*reals);
    case ERGODE_INTEGER:
      return py::int_(*static_cast<const std::int64_t*>(value.data));
    case ERGODE_BOOLEAN:
      return py::bool_(*static_cast<const std::uint8_t*>(value.data));
    case ERGODE_COMPLEX:
      return checked(PyComplex_FromDoubles(reals[0], reals[1]));
    default:
      return to_text(*static_cast<const char* const*>(value.data));
  }
}

py::object to_array(const ergode_value& value) {
  const std::vector<py::ssize_t> shape(value.shape, value.shape + value.rank);
  if (value.type == ERGODE_STRING) {
    py::list texts;
    for (std::size_t i = 0; i < value.count; ++i)
      texts.append(to_text(static_cast<const char**>(value.data)[i]));
    py::array array = py::module_::import("numpy").attr("array")(texts, "U");
    return array.reshape(shape);
  }
  const py::dtype type = value.type == ERGODE_REAL      ? py::dtype::of<double>()
                         : value.type == ERGODE_INTEGER ? py::dtype::of<std::int64_t>()
                         : value.type == ERGODE_BOOLEAN ? py::dtype::of<bool>()
                                                        : py::dtype::of<std::complex<double>>();
  return py::array(type, shape, value.data);
}

/// A Python object as the block takes it. Plain scalars need no numpy.
class Converted {
 public:
  explicit Converted(py::handle object) {
    PyObject* raw = object.ptr();
    if (PyFloat_Check(raw)) {
      number_ = PyFloat_AsDouble(raw);
      view_ = {ERGODE_REAL, 0, 1, nullptr, &number_};
    } else if (PyBool_Check(raw)) {
      truth_ = raw == Py_True;
      view_ = {ERGODE_BOOLEAN, 0, 1, nullptr, &truth_};
    } else if (PyLong_Check(raw)) {
      integer_ = PyLong_AsLongLong(raw);
      if (PyErr_Occurred()) throw py::error_already_set();
      view_ = {ERGODE_INTEGER, 0, 1, nullptr, &integer_};
    } else if (PyComplex_Check(raw)) {
      number_ = {PyComplex_RealAsDouble(raw), PyComplex_ImagAsDouble(raw)};
      view_ = {ERGODE_COMPLEX, 0, 1, nullptr, &number_};
    } else if (PyUnicode_Check(raw)) {
      texts_ = {from_text(object)};
      view_ = {ERGODE_STRING, 0, 1, nullptr, texts_.data()};
    } else {
      convert_array(object);
    }
  }
  Converted(const Converted&) = delete;
  Converted& operator=(const Converted&) = delete;

  const ergode_value& view() const { return view_; }

 private:
  void convert_array(py::handle object) {
    py::array array = py::module_::import("numpy").attr("asarray")(object);
    shape_.assign(array.shape(), array.shape() + array.ndim());
    view_ = {ERGODE_ABSENT, static_cast<std::uint32_t>(array.ndim()), static_cast<std::size_t>(array.size()),
             shape_.data()};
    switch (array.dtype().kind()) {
      case 'f':
        return hold(array, "float64", ERGODE_REAL);
      case 'i':
      case 'u':
        return hold(array, "int64", ERGODE_INTEGER);
      case 'b':
        return hold(array, "bool", ERGODE_BOOLEAN);
      case 'c':
        return hold(array, "complex128", ERGODE_COMPLEX);
      case 'S':
      case 'U':
        held_ = array.attr("astype")("U").attr("ravel")().attr("tolist")();
        for (const py::handle text : held_) texts_.push_back(from_text(text));
        view_.type = ERGODE_STRING;
        view_.data = texts_.data();
        return;
      default:
        throw py::type_error(
            std::string("the block holds numbers, booleans, strings and arrays of them, but this is a ") +
            Py_TYPE(object.ptr())->tp_name);
    }
  }

  void hold(const py::array& array, const char* numpy_type, ergode_type type) {
    const py::array plain = array.attr("astype")(numpy_type, "C", py::arg("copy") = false);
    view_.type = type;
    view_.data = const_cast<void*>(plain.data());
    held_ = plain;
  }

  ergode_value view_{};
  std::complex<double> number_;
  std::int64_t integer_ = 0;
  bool truth_ = false;
  std::vector<const char*> texts_;
  std::vector<std::size_t> shape_;
  py::object held_;
};

/// A store travels through Python as a capsule that owns it.
Store& store_in(const py::capsule& capsule) { return *capsule.get_pointer<Store>(); }

py::object get(const py::capsule& store, py::handle section, py::handle name) {
  const ergode_value* value = store_in(store).get(from_text(section), from_text(name));
  return !value ? py::none() : value->rank == 0 ? to_scalar(*value) : to_array(*value);
}

/// Returns a status, as the C functions do.
int write(const py::capsule& capsule, py::handle section, py::handle name, py::handle object, int how) {
  return store_in(capsule).write(from_text(section), from_text(name), static_cast<Write>(how),
                                 Converted(object).view());
}

}  // namespace

PYBIND11_MODULE(_store, module) {
  module.attr("PUT") = static_cast<int>(Write::put);
  module.attr("REPLACE") = static_cast<int>(Write::replace);
  module.attr("ASSIGN") = static_cast<int>(Write::assign);
  module.attr("OVERWRITE") = static_cast<int>(Write::overwrite);

  module.def("make", [] {
    return py::capsule(static_cast<Store*>(new MemoryStore),
                       [](void* store) { delete static_cast<Store*>(store); });
  });
  module.def("handle", [](const py::capsule& store) {
    return reinterpret_cast<std::uintptr_t>(store_in(store).handle());
  });
  module.def("get", get);
  module.def("write", write);
  module.def("type_of", [](const py::capsule& store, py::handle section, py::handle name) {
    const ergode_value* value = store_in(store).get(from_text(section), from_text(name));
    return value ? static_cast<int>(type_of_value(*value)) : -1;
  });
  module.def("type_for",
             [](py::handle object) { return static_cast<int>(type_of_value(Converted(object).view())); });
  module.def("has_section", [](const py::capsule& store, py::handle section) {
    return store_in(store).has_section(from_text(section));
  });
  module.def("keys", [](const py::capsule& store) {
    py::list keys;
    for (const auto& [section, name] : store_in(store).keys()) keys.append(py::make_tuple(section, name));
    return keys;
  });
  module.def("delete_section", [](const py::capsule& store, py::handle section) {
    return c_datablock_delete_section(store_in(store).handle(), from_text(section));
  });
  module.def("copy_section", [](const py::capsule& store, py::handle from, py::handle to) {
    return c_datablock_copy_section(store_in(store).handle(), from_text(from), from_text(to));
  });
  module.def("print_log", [](const py::capsule& store) { c_datablock_print_log(store_in(store).handle()); });
  module.def("report_failures",
             [](const py::capsule& store) { c_datablock_report_failures(store_in(store).handle()); });
  module.def("explain",
             [](const py::capsule& store, int status, py::handle section, py::handle name, int wanted) {
               return to_text(store_in(store)
                                  .explain({static_cast<DATABLOCK_STATUS>(status),
                                            make_key(from_text(section), from_text(name)),
                                            static_cast<datablock_type_t>(wanted)})
                                  .c_str());
             });
}

}  // namespace ergode::bridge
