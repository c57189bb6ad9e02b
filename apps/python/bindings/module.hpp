#pragma once

#include "arrays.hpp"

// The module madmm._core, which only the package's own Python calls. _core.pyi declares it.

namespace madmm::python {

void define_parts(nb::module_& core);
void define_inputs(nb::module_& core);
void define_jobs(nb::module_& core);
void define_saving(nb::module_& core);

}  // namespace madmm::python
