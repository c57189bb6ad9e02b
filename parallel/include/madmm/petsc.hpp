#pragma once

// PETSc's objects as the input of madmm. This is compiled with the host, so it suits any build of PETSc with
// real numbers in double precision. The host initialises PETSc, and all ranks of an object make each call.

#include <petscpc.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <madmm/error.hpp>
#include <madmm/modes_on_ranks.hpp>
#include <madmm/mpi.hpp>
#include <madmm/solve.hpp>

namespace madmm::petsc {

/// @cond
namespace detail {

static_assert(std::is_same_v<PetscScalar, double>, "madmm takes a PETSc of real numbers in double precision");

inline void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error("PETSc failed with the error code " + std::to_string(code));
}

template <class Object>
PetscObject base_of(Object object) {
  if (object == nullptr) throw InputError("a Mat or a PC is null");
  return reinterpret_cast<PetscObject>(object);
}

/// Takes over one of PETSc's counted references.
template <class Pointee>
std::shared_ptr<Pointee> adopt(Pointee* object) {
  return {object, [](Pointee* own) {
            if (PetscFinalizeCalled == PETSC_FALSE) PetscObjectDereference(base_of(own));
          }};
}
template <class Pointee>
std::shared_ptr<Pointee> share(Pointee* object) {
  check(PetscObjectReference(base_of(object)));
  return adopt(object);
}

/// This rank's rows of a square matrix.
inline PetscInt rows_of(Mat matrix) {
  PetscInt rows = 0;
  PetscInt cols = 0;
  check(MatGetLocalSize(matrix, &rows, &cols));
  int uneven = rows == cols ? 0 : 1;
  MPI_Allreduce(MPI_IN_PLACE, &uneven, 1, MPI_INT, MPI_MAX, PetscObjectComm(base_of(matrix)));
  if (uneven != 0) throw InputError("the Mat must be square, with its columns divided as its rows are");
  return rows;
}

/// Calls apply(Vec, Vec) on one column after another, with the layout of a matrix.
template <class Apply>
void by_columns(Mat layout, const Matrix& x, Matrix& out, const Apply& apply) {
  Vec from = nullptr;
  Vec to = nullptr;
  check(MatCreateVecs(layout, &from, &to));
  const std::array owners{adopt(from), adopt(to)};
  PetscInt rows = 0;
  check(VecGetLocalSize(from, &rows));
  if (rows != x.rows())
    throw InputError("X has " + std::to_string(x.rows()) + " rows on a rank where the Mat has " +
                     std::to_string(rows));
  for (Index j = 0; j < x.cols(); ++j) {
    double* given = nullptr;
    check(VecGetArrayWrite(from, &given));
    Vector::Map(given, rows) = x.col(j);
    check(VecRestoreArrayWrite(from, &given));
    check(apply(from, to));
    const double* image = nullptr;
    check(VecGetArrayRead(to, &image));
    out.col(j) = Vector::Map(image, rows);
    check(VecRestoreArrayRead(to, &image));
  }
}

inline void multiply(Mat matrix, const Matrix& x, Matrix& out) {
  by_columns(matrix, x, out, [&](Vec from, Vec to) { return MatMult(matrix, from, to); });
}

inline std::vector<double> entries_of(Vec vector) {
  if (vector == nullptr) return {};
  PetscInt size = 0;
  const double* values = nullptr;
  check(VecGetLocalSize(vector, &size));
  check(VecGetArrayRead(vector, &values));
  std::vector<double> entries(values, values + size);
  check(VecRestoreArrayRead(vector, &values));
  return entries;
}

}  // namespace detail
/// @endcond

/// modes_of_rows() for a symmetric Mat, with a Vec of masses in its layout, or null for unit masses. A matrix
/// that is no AIJ, such as a shell, goes to modes_of_product(). Each rank gets its own rows, in PETSc's
/// order.
inline ModesResult modes(Mat stiffness, Vec mass, const ModesSettings& settings,
                         const Options& options = {}) {
  const MpiCommunicator ranks(PetscObjectComm(detail::base_of(stiffness)));
  const PetscInt rows = detail::rows_of(stiffness);
  const std::vector<double> masses = detail::entries_of(mass);
  PetscBool is_aij = PETSC_FALSE;
  detail::check(PetscObjectBaseTypeCompareAny(detail::base_of(stiffness), &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (is_aij == PETSC_FALSE) {
    const auto multiply = [&](const Matrix& x, Matrix& out) { detail::multiply(stiffness, x, out); };
    return modes_of_product({rows, multiply, masses}, settings, options, ranks);
  }

  PetscInt first = 0;
  detail::check(MatGetOwnershipRange(stiffness, &first, nullptr));
  std::vector<std::int64_t> starts{0};
  std::vector<std::int64_t> columns;
  std::vector<double> values;
  for (PetscInt row = first; row < first + rows; ++row) {
    PetscInt count = 0;
    const PetscInt* places = nullptr;
    const double* entries = nullptr;
    detail::check(MatGetRow(stiffness, row, &count, &places, &entries));
    columns.insert(columns.end(), places, places + count);
    values.insert(values.end(), entries, entries + count);
    detail::check(MatRestoreRow(stiffness, row, &count, &places, &entries));
    starts.push_back(std::ssize(columns));
  }
  return modes_of_rows({starts, columns, values, masses}, settings, options, ranks);
}

/// f(X) = tr(XᵀHX) for a symmetric Mat, on a manifold whose rows are divided as those of H.
class QuadraticForm final : public Cost {
 public:
  explicit QuadraticForm(Mat h) : h_(detail::share(h)) { detail::rows_of(h); }

  double evaluate(const Matrix& x, Matrix& gradient) const override {
    hessian(x, x, gradient);
    return x.cwiseProduct(gradient).sum() / 2;
  }
  bool has_hessian() const override { return true; }
  void hessian(const Matrix& /*x*/, const Matrix& v, Matrix& out) const override {
    detail::multiply(h_.get(), v, out);
    out *= 2;
  }

 private:
  std::shared_ptr<_p_Mat> h_;
};

/// A symmetric positive definite PC as Method::preconditioner, as it was set up.
inline Preconditioner preconditioner(PC pc) {
  return [own = detail::share(pc)](const Matrix& /*x*/, double /*rho*/, const Matrix& v, Matrix& out) {
    Mat layout = nullptr;
    detail::check(PCGetOperators(own.get(), nullptr, &layout));
    detail::by_columns(layout, v, out, [&](Vec from, Vec to) { return PCApply(own.get(), from, to); });
  };
}

/// The same for the cost tr(XᵀHX) and a term g(X): the PC is set up for 2H + ρI whenever ρ changes.
inline Preconditioner preconditioner(PC pc, Mat h) {
  return [pc, apply = preconditioner(pc), own = detail::share(h),
          last = std::make_shared<std::optional<double>>()](const Matrix& x, double rho, const Matrix& v,
                                                            Matrix& out) {
    if (std::exchange(*last, rho) != rho) {
      Mat shifted = nullptr;
      detail::check(MatDuplicate(own.get(), MAT_COPY_VALUES, &shifted));
      const auto owner = detail::adopt(shifted);
      detail::check(MatScale(shifted, 2));
      detail::check(MatShift(shifted, rho));
      detail::check(PCSetOperators(pc, shifted, shifted));
    }
    apply(x, rho, v, out);
  };
}

}  // namespace madmm::petsc
