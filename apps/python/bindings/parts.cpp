// The generic problem: its parts, which are the library's or call Python, and its solve.

#include <map>
#include <memory>

#include "call.hpp"
#include "module.hpp"
#include "ranks.hpp"

namespace madmm::python {
namespace {

/// A Python function that any thread may call, copy and drop without the GIL. It gets copies of the matrices,
/// which it may keep or change.
class Function {
 public:
  explicit Function(nb::handle function) {
    if (function.is_none()) return;
    function_.reset(new nb::object(nb::borrow(function)), [](nb::object* held) {
      const nb::gil_scoped_acquire gil;
      delete held;
    });
  }

  explicit operator bool() const { return function_ != nullptr; }

  template <class Value, class... Arguments>
  Value call(const Arguments&... arguments) const {
    const nb::gil_scoped_acquire gil;
    return from_python<Value>((*function_)(to_python(arguments)...), "what it returns");
  }

  /// For one that returns a number and a matrix.
  template <class... Arguments>
  double call_into(Matrix& out, const Arguments&... arguments) const {
    const nb::gil_scoped_acquire gil;
    const nb::object both = (*function_)(to_python(arguments)...);
    out = from_python<Matrix>(both[1], "what it returns");
    return from_python<double>(both[0], "its value");
  }

 private:
  std::shared_ptr<nb::object> function_;
};

class PythonManifold final : public Manifold {
 public:
  PythonManifold(Shape shape, Function place, Function project, Function retract)
      : Manifold(shape),
        place_(std::move(place)),
        project_(std::move(project)),
        retract_(std::move(retract)) {}

  void place(Matrix& x) const override { x = place_.call<Matrix>(x); }
  void project(const Matrix& x, Matrix& v) const override { v = project_.call<Matrix>(x, v); }
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override {
    out = retract_.call<Matrix>(x, v, t);
  }

 private:
  Function place_;
  Function project_;
  Function retract_;
};

CostFunction python_cost(const Function& evaluate, const Function& hessian) {
  CostFunction::Hessian product;
  if (hessian)
    product = [=](const Matrix& x, const Matrix& v, Matrix& out) { out = hessian.call<Matrix>(x, v); };
  return CostFunction([=](const Matrix& x, Matrix& gradient) { return evaluate.call_into(gradient, x); },
                      product);
}

ProxFunction python_prox(const Function& value, const Function& apply) {
  return {[=](const Matrix& z) { return value.call<double>(z); },
          [=](Matrix& v, double t) { v = apply.call<Matrix>(v, t); }};
}

LinearMap python_linear_map(Shape output, const Function& apply, const Function& adjoint) {
  return {output, [=](const Matrix& x, Matrix& out) { out = apply.call<Matrix>(x); },
          [=](const Matrix& w, Matrix& out) { out = adjoint.call<Matrix>(w); }};
}

NonlinearMap python_nonlinear_map(Shape output, const Function& apply, const Function& adjoint) {
  return {output, [=](const Matrix& x, Matrix& out) { out = apply.call<Matrix>(x); },
          [=](const Matrix& x, const Matrix& w, Matrix& out) { out = adjoint.call<Matrix>(x, w); }};
}

using Ranks = std::reference_wrapper<const Communicator>;
using Factors = std::vector<Part<Manifold>>;

template <class T>
T argument(nb::handle value, std::string_view name) {
  if constexpr (std::is_same_v<T, Ranks>) {
    return ranks_from_python(value);
  } else if constexpr (std::is_same_v<T, Function>) {
    return Function(value);
  } else if constexpr (is_a<T, Part>) {
    return nb::cast<T>(value);
  } else if constexpr (std::is_same_v<T, Factors>) {
    Factors factors;
    for (const nb::handle factor : value) factors.push_back(nb::cast<Part<Manifold>>(factor));
    return factors;
  } else {
    return from_python<T>(value, name);
  }
}

/// The constructors of the parts with one interface, by name.
template <class Interface>
class Constructors {
 public:
  /// `make` takes these arguments.
  template <class... Arguments, class Make>
  Constructors& add_function(const std::string& kind, const Make& make) {
    known_[kind] = [make, name = "an argument of " + kind](const nb::args& given) {
      return [&]<std::size_t... I>(std::index_sequence<I...>)->Part<Interface> {
        return make(argument<Arguments>(given[I], name)...);
      }
      (std::index_sequence_for<Arguments...>());
    };
    return *this;
  }

  template <class Implementation, class... Arguments>
  Constructors& add(const std::string& kind) {
    return add_function<Arguments...>(
        kind, [](Arguments&&... arguments) { return Implementation(std::move(arguments)...); });
  }

  /// The class `name`, whose constructor takes the kind and then its arguments.
  nb::class_<Part<Interface>> define(nb::module_& core, const char* name) const {
    return nb::class_<Part<Interface>>(core, name)
        .def("__init__", [known = known_](Part<Interface>* self, nb::handle kind, const nb::args& arguments) {
          new (self) Part<Interface>(known.at(text_from_python(kind, "the kind"))(arguments));
        });
  }

 private:
  std::map<std::string, std::function<Part<Interface>(const nb::args&)>> known_;
};

void define_manifolds(nb::module_& core) {
  const auto matrix = [](nb::handle x) { return from_python<Matrix>(x, "the point"); };
  Constructors<Manifold>()
      .add<Euclidean, Index, Index, Ranks>("Euclidean")
      .add<Oblique, Index, Index, Groups, Ranks>("Oblique")
      .add<Sphere, Index, Ranks>("Sphere")
      .add<Stiefel, Index, Index, Ranks>("Stiefel")
      .add<Grassmann, Index, Index, Ranks>("Grassmann")
      .add<Rotations, Index>("Rotations")
      .add<FixedRank, Index, Index, Index>("FixedRank")
      .add<FixedRankPsd, Index, Index>("FixedRankPsd")
      .add<PositiveDefinite, Index>("PositiveDefinite")
      .add<Shared, Part<Manifold>, Ranks>("Shared")
      .add<Product, Factors>("Product")
      .add<GeneralisedStiefel, Operator, Index, Scalars>("GeneralisedStiefel")
      .add<ComplexStiefel, Index, Index, Ranks>("ComplexStiefel")
      .add<ComplexSphere, Index, Ranks>("ComplexSphere")
      .add<Unitary, Index>("Unitary")
      .add<UnitPhases, Index, Index, Ranks>("UnitPhases")
      .add<PythonManifold, Shape, Function, Function, Function>("Manifold")
      .define(core, "Manifold")
      .def("shape",
           [](const Part<Manifold>& self) { return nb::make_tuple(self->shape().rows, self->shape().cols); })
      .def("random_point",
           [](const Part<Manifold>& self, nb::handle seed) {
             return to_python(self->random_point(from_python<std::uint64_t>(seed, "seed")));
           })
      .def("place",
           [=](const Part<Manifold>& self, nb::handle x) {
             Matrix placed = matrix(x);
             self->place(placed);
             return to_python(std::move(placed));
           })
      .def("project",
           [=](const Part<Manifold>& self, nb::handle x, nb::handle v) {
             Matrix projected = matrix(v);
             self->project(matrix(x), projected);
             return to_python(std::move(projected));
           })
      .def("retract", [=](const Part<Manifold>& self, nb::handle x, nb::handle v, double t) {
        Matrix reached(self->shape().rows, self->shape().cols);
        self->retract(matrix(x), matrix(v), t, reached);
        return to_python(std::move(reached));
      });
}

void define_terms(nb::module_& core) {
  Constructors<Prox>()
      .add<L1Norm, double>("L1Norm")
      .add<L1Norm, double, Matrix>("weighted L1Norm")
      .add<ComplexL1Norm, double, Vector>("ComplexL1Norm")
      .add<L21Norm, double, Groups>("L21Norm")
      .add<NuclearNorm, double>("NuclearNorm")
      .add<LInfNorm, double>("LInfNorm")
      .add<ElasticNet, double, double>("ElasticNet")
      .add<Huber, double, double>("Huber")
      .add<Box, double, double>("Box")
      .add<Offset, Part<Prox>, Matrix>("Offset")
      .add_function<Function, Function>("Prox", &python_prox)
      .define(core, "Prox")
      .def("value",
           [](const Part<Prox>& self, nb::handle z) { return self->value(from_python<Matrix>(z, "z")); })
      .def("apply", [](const Part<Prox>& self, nb::handle v, double t) {
        Matrix z = from_python<Matrix>(v, "v");
        self->apply(z, t);
        return to_python(std::move(z));
      });
  Constructors<Map>()
      .add<Identity>("Identity")
      .add<DenseMap, Matrix>("DenseMap")
      .add<SparseMap, SparseMatrix>("SparseMap")
      .add<ComplexMap, Operator>("ComplexMap")
      .add_function<Shape, Function, Function>("LinearMap", &python_linear_map)
      .add_function<Shape, Function, Function>("NonlinearMap", &python_nonlinear_map)
      .define(core, "Map");
  Constructors<Cost>()
      .add<ZeroCost>("ZeroCost")
      .add<QuadraticForm, Matrix>("dense QuadraticForm")
      .add<QuadraticForm, SparseMatrix>("sparse QuadraticForm")
      .add<HermitianForm, Operator>("HermitianForm")
      .add_function<Function, Function>("Cost", &python_cost)
      .define(core, "Cost");
}

/// From the tuple (manifold, cost, [(prox, map), …]).
Problem problem_from_python(nb::handle parts) {
  std::vector<Term> terms;
  for (const nb::handle term : parts[2])
    terms.push_back({nb::cast<Part<Prox>>(term[0]), nb::cast<Part<Map>>(term[1])});
  return {nb::cast<Part<Manifold>>(parts[0]), nb::cast<Part<Cost>>(parts[1]), std::move(terms)};
}

nb::object solve_problem(nb::handle parts, nb::handle how, nb::handle settings) {
  Call call(settings);
  const Problem problem = problem_from_python(parts);
  Method method = from_python<Method>(how, "the method");
  if (call.ranks().size() > 1) method.start_ranks = &call.ranks();
  if (const Function apply(how["preconditioner"]); apply) {
    method.preconditioner = [=](const Matrix& x, double rho, const Matrix& v, Matrix& out) {
      out = apply.call<Matrix>(x, rho, v);
    };
  }
  if (const Function step(how["x_step"]); step) {
    method.x_step = [=](Matrix& x, double rho, std::span<const Matrix> targets) {
      x = step.call<Matrix>(x, rho, std::vector(targets.begin(), targets.end()));
    };
  }
  return to_python(call.run([&] { return solve(problem, call.options(), method); }));
}

}  // namespace

void define_parts(nb::module_& core) {
  define_manifolds(core);
  define_terms(core);
  core.def("solve", solve_problem);
  core.def("check", [](nb::handle parts, nb::handle settings) {
    return to_python(check(problem_from_python(parts), from_python<CheckSettings>(settings, "the settings")));
  });
}

}  // namespace madmm::python
