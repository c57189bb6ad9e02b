#include <array>
#include <optional>
#include <type_traits>
#include <utility>

#include <madmm/checks.hpp>
#include <madmm/solve.hpp>

#include "base/callback_failure.hpp"
#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

/// A matrix as a callback sees it: in place, or as a column-major copy, which goes back unless it is const.
template <class MatrixType>
class Lent {
 public:
  Lent(MatrixType& matrix, Layout layout) : matrix_(matrix) {
    if (!layout.row_major() && matrix.rows() > 1 && matrix.cols() > 1) transposed_ = matrix.transpose();
  }
  ~Lent() {
    if constexpr (!std::is_const_v<MatrixType>) {
      if (transposed_.size() > 0) matrix_ = transposed_.transpose();
    }
  }
  Lent(const Lent&) = delete;
  Lent& operator=(const Lent&) = delete;

  operator decltype(std::declval<MatrixType&>().data())() {
    return transposed_.size() > 0 ? transposed_.data() : matrix_.data();
  }

 private:
  MatrixType& matrix_;
  Matrix transposed_;
};

template <class Argument>
auto lend(Argument& argument, Layout layout) {
  if constexpr (std::is_same_v<std::remove_const_t<Argument>, Matrix>) {
    return Lent<Argument>(argument, layout);
  } else {
    return argument;
  }
}

/// A C callback as a function of matrices.
template <class Function>
auto wrap_callback(Function* function, void* user, Layout layout, const char* name) {
  require(function != nullptr, "the callback ", name, " is NULL");
  return [=](auto&&... arguments) {
    if (const int code = function(user, lend(arguments, layout)...); code != 0) {
      throw CallbackFailure(concat("the callback ", name, " returned ", code));
    }
  };
}

class CallbackManifold final : public Manifold {
 public:
  CallbackManifold(Shape shape, const madmm_problem& c, const Call& call)
      : Manifold(shape, call.ranks),
        place_(wrap_callback(c.place, c.user, call.layout, "place")),
        project_(wrap_callback(c.project, c.user, call.layout, "project")) {}

  void place(Matrix& x) const override { place_(x); }
  void project(const Matrix& x, Matrix& v) const override { project_(x, v); }

 private:
  std::function<void(Matrix&)> place_;
  std::function<void(const Matrix&, Matrix&)> project_;
};

Part<Manifold> factor_from(const madmm_problem& c, Index rows, const Call& call) {
  const auto on_one_rank = [&](bool square) {
    require(call.ranks.size() == 1, "the rows of this manifold cannot be spread over ranks");
    require(!square || rows == c.cols, "a point of this manifold is square, and not ", rows, " x ", c.cols);
  };
  switch (c.manifold) {
    case MADMM_EUCLIDEAN:
      return Euclidean(rows, c.cols, call.ranks);
    case MADMM_UNIT_ROWS:
      return Oblique(rows, c.cols, Groups::rows, call.ranks);
    case MADMM_UNIT_COLUMNS:
      return Oblique(rows, c.cols, Groups::columns, call.ranks);
    case MADMM_STIEFEL:
      return Stiefel(rows, c.cols, call.ranks);
    case MADMM_GRASSMANN:
      return Grassmann(rows, c.cols, call.ranks);
    case MADMM_ROTATIONS:
      on_one_rank(true);
      return Rotations(rows);
    case MADMM_FIXED_RANK:
      on_one_rank(false);
      return FixedRank(c.left_rows, rows - c.left_rows, c.cols);
    case MADMM_FIXED_RANK_PSD:
      on_one_rank(false);
      return FixedRankPsd(rows, c.cols);
    case MADMM_POSITIVE_DEFINITE:
      on_one_rank(true);
      return PositiveDefinite(rows);
    default:
      return CallbackManifold({rows, c.cols}, c, call);
  }
}

/// What one rank may get wrong alone. Building a manifold communicates, so this comes first.
void validate_manifold(const madmm_problem& c) {
  require(c.manifold >= MADMM_EUCLIDEAN && c.manifold <= MADMM_OWN_MANIFOLD, "problem.manifold is ",
          c.manifold, ", which is no madmm_manifold");
  require(c.copies == 0 || (c.copies > 0 && c.rows % c.copies == 0), "the ", c.rows,
          " rows of X do not make ", c.copies, " copies");
  if (c.manifold != MADMM_OWN_MANIFOLD) return;
  require(c.place != nullptr, "the callback place is NULL");
  require(c.project != nullptr, "the callback project is NULL");
}

Part<Manifold> manifold_from(const madmm_problem& c, const Call& call) {
  if (c.copies <= 1) return factor_from(c, c.rows, call);
  return Product(factor_from(c, c.rows / c.copies, call), c.copies);
}

Part<Cost> cost_from(const madmm_problem& c, Layout layout) {
  if (c.cost == nullptr) return ZeroCost{};
  CostFunction::Hessian hessian;
  if (c.hessian != nullptr) hessian = wrap_callback(c.hessian, c.user, layout, "hessian");
  return CostFunction(
      [cost = wrap_callback(c.cost, c.user, layout, "cost")](const Matrix& x, Matrix& gradient) {
        double value = 0;
        cost(x, &value, gradient);
        return value;
      },
      hessian);
}

Part<Prox> prox_from(const madmm_term& c, Shape shape, Layout layout) {
  require(c.weights == nullptr || c.g == MADMM_L1_NORM, "term.weights goes only with MADMM_L1_NORM");
  switch (c.g) {
    case MADMM_OWN_PROX:
      return ProxFunction(
          [evaluate = wrap_callback(c.value, c.user, layout, "value")](const Matrix& z) {
            double value = 0;
            evaluate(z, &value);
            return value;
          },
          wrap_callback(c.prox, c.user, layout, "prox"));
    case MADMM_L1_NORM:
      if (c.weights == nullptr) return L1Norm(c.a);
      return L1Norm(c.a, layout.view(c.weights, shape.rows, shape.cols, "term.weights"));
    case MADMM_L21_NORM_OF_ROWS:
      return L21Norm(c.a, Groups::rows);
    case MADMM_L21_NORM_OF_COLUMNS:
      return L21Norm(c.a, Groups::columns);
    case MADMM_NUCLEAR_NORM:
      return NuclearNorm(c.a);
    case MADMM_LINF_NORM:
      return LInfNorm(c.a);
    case MADMM_ELASTIC_NET:
      return ElasticNet(c.a, c.b);
    case MADMM_HUBER:
      return Huber(c.a, c.b);
    case MADMM_BOX:
      return Box(c.a, c.b);
    default:
      refuse("term.g is ", c.g, ", which is no madmm_prox");
  }
}

Term term_from(const madmm_term& c, Shape x, Layout layout) {
  const Shape z = c.map == nullptr ? x : Shape{c.rows, c.cols};
  Term term{prox_from(c, z, layout)};
  if (c.offset != nullptr) term.g = Offset(term.g, layout.view(c.offset, z.rows, z.cols, "term.offset"));
  if (c.map != nullptr) {
    term.map = NonlinearMap(z, wrap_callback(c.map, c.user, layout, "map"),
                            wrap_callback(c.adjoint, c.user, layout, "adjoint"));
  }
  return term;
}

/// A madmm_problem in C++.
struct Statement {
  Statement(const madmm_problem* given, const Call& call) {
    std::vector<Term> sum;
    std::optional<Part<Cost>> cost;
    fail_together(call.ranks, [&] {
      c = adopt(given, "problem");
      validate_manifold(c);
      terms = adopt_all(c.terms, c.term_count, "terms");
      for (const madmm_term& term : terms) sum.push_back(term_from(term, {c.rows, c.cols}, call.layout));
      cost = cost_from(c, call.layout);
      method = method_from(call.layout);
    });
    problem.emplace(manifold_from(c, call), *cost, std::move(sum));
  }

  Method method_from(Layout layout) const {
    constexpr std::array solvers{Solver::lbfgs, Solver::conjugate_gradients, Solver::gradient_descent,
                                 Solver::trust_regions};
    require(c.solver >= 0 && c.solver < std::ssize(solvers), "problem.solver is ", c.solver,
            ", which is no madmm_solver");
    Method result{.solver = solvers[c.solver]};
    if (c.start != nullptr) result.start = layout.view(c.start, c.rows, c.cols, "problem.start");
    if (c.precondition != nullptr)
      result.preconditioner = wrap_callback(c.precondition, c.user, layout, "precondition");
    return result;
  }

  madmm_problem c{};
  std::vector<madmm_term> terms;
  Method method;
  std::optional<Problem> problem;
};

Summary solve_from_c(const madmm_problem* given, const Call& call) {
  const Statement statement(given, call);
  const madmm_problem& c = statement.c;
  fail_together(call.ranks, [&] { call.layout.view(c.x, c.rows, c.cols, "problem.x"); });
  Result result = solve(*statement.problem, call.options, statement.method);
  call.layout.view(c.x, c.rows, c.cols, "problem.x") = result.x;
  for (std::size_t i = 0; i < result.terms.size(); ++i) {
    const auto put = [&](const Matrix& matrix, double* out) {
      if (out != nullptr) call.layout.view(out, matrix.rows(), matrix.cols(), "term") = matrix;
    };
    put(result.terms[i].z, statement.terms[i].z);
    put(result.terms[i].multiplier, statement.terms[i].multiplier);
  }
  return std::move(result.summary);
}

Summary check_from_c(const madmm_problem* given, const Call& call) {
  const Statement statement(given, call);
  const Verdict verdict =
      check(*statement.problem, {.x = statement.method.start.x, .seed = call.options.seed});
  require(verdict.passed, verdict.message);
  Summary summary;
  summary.stop_reason = StopReason::converged;
  return summary;
}

}  // namespace
}  // namespace madmm::c_api

int madmm_solve(int layout, const madmm_problem* problem, const madmm_options* options,
                madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return solve_from_c(problem, call); });
}

int madmm_check(int layout, const madmm_problem* problem, const madmm_options* options,
                madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return check_from_c(problem, call); });
}
