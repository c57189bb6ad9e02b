#pragma once

#include <utility>
#include <vector>

#include <madmm/costs.hpp>
#include <madmm/manifolds.hpp>
#include <madmm/maps.hpp>
#include <madmm/part.hpp>
#include <madmm/prox.hpp>

namespace madmm {

/// One non-smooth term g(A(X)).
struct Term {
  Part<Prox> g;
  Part<Map> map = Identity{};
};

/// Minimise f(X) + Σᵢ gᵢ(Aᵢ(X)) over X on a manifold.
struct Problem {
  /// With any number of terms. Without one, the problem is smooth.
  Problem(Part<Manifold> domain, Part<Cost> f, std::vector<Term> sum = {})
      : manifold(std::move(domain)), cost(std::move(f)), terms(std::move(sum)) {}
  /// With the one term g(A(X)).
  Problem(Part<Manifold> domain, Part<Cost> f, Part<Prox> g, Part<Map> map = Identity{})
      : manifold(std::move(domain)), cost(std::move(f)), terms{Term{std::move(g), std::move(map)}} {}

  Part<Manifold> manifold;
  Part<Cost> cost;
  std::vector<Term> terms;
};

}  // namespace madmm
