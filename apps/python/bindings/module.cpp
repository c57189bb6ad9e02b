#include "module.hpp"

#include <omp.h>

#include <system_error>

#include "call.hpp"
#include "ranks.hpp"

namespace madmm::python {
namespace {

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  const auto raise = [](nb::handle type, const std::exception& error) {
    PyErr_SetObject(type.ptr(),
                    imported("madmm._messages", "in_keywords")(text_to_python(error.what())).ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    raise(imported("madmm._messages", "InputError"), error);
  } catch (const std::system_error& error) {
    PyErr_SetObject(PyExc_OSError, nb::make_tuple(error.code().value(), text_to_python(error.what())).ptr());
  }
}

void define_module(nb::module_& core) {
  nb::set_leak_warnings(false);  // A communicator holds its ranks until MPI ends, which is after Python.
  nb::register_exception_translator(translate);
  core.attr("version") = to_python(std::string(version()));
  nb::class_<PythonRanks>(core, "Ranks").def(nb::init<nb::object>());
  // A child of fork() has none of OpenMP's threads, and would wait for them for ever. Ended before, they
  // start again in both processes.
  core.def("end_idle_threads", [] {
    const nb::gil_scoped_release released;  // One that has called Python may need the GIL to end.
    omp_pause_resource_all(omp_pause_soft);
  });
  core.def("end_calls_of_other_threads", end_calls_of_other_threads);
  define_parts(core);
  define_inputs(core);
  define_jobs(core);
  define_saving(core);
}

}  // namespace
}  // namespace madmm::python

NB_MODULE(_core, core) { madmm::python::define_module(core); }
