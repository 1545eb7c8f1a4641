// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_JACOBIAN_PAIR_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_JACOBIAN_PAIR_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/problem/system/linearized.hpp>
#include <boost_efcm/state/layout.hpp>

#include <boost/numeric/ublas/fwd.hpp> // a program that has such a pair has the rest

#include <cstddef>
#include <functional>
#include <type_traits>

namespace boost_efcm::detail {

/// A Jacobian for odeint's rosenbrock4, `jacobian(u, J, t, dfdt)`, or for its implicit_euler,
/// `jacobian(u, J, t)`, as one for `linearized`. Collocation has no use for df/dt.
template <class Jacobian>
struct ublas_jacobian {
    Jacobian& jacobian;

    template <class State, class Matrix, class Time>
    void operator()(const State& u, Matrix& out, const Time& t) const {
        using scalar = scalar_of<State>;
        using square = boost::numeric::ublas::matrix<scalar>;
        using column = boost::numeric::ublas::vector<scalar>;
        const auto d = static_cast<std::size_t>(size_of(u));
        square j(d, d, scalar(0));
        if constexpr (std::is_invocable_v<Jacobian&, const State&, square&, const Time&, column&>) {
            column dfdt(d, scalar(0));
            jacobian(u, j, t, dfdt);
        } else if constexpr (std::is_invocable_v<Jacobian&, const State&, square&, const Time&>) {
            jacobian(u, j, t);
        } else {
            static_assert(never<Jacobian>,
                          "boost_efcm: the second of a pair must be a Jacobian as for rosenbrock4, "
                          "(u, ublas::matrix& J, t, ublas::vector& dfdt); for others use "
                          "linearized(f, jacobian), and for a Hamiltonian, second_order.");
        }
        require_jacobian_size(j.size1(), j.size2(), d);
        for (index col = 0; col < size_of(u); ++col) {
            for (index row = 0; row < size_of(u); ++row) {
                out(row, col) = j(row, col);
            }
        }
    }
};

/// odeint's `std::make_pair(system, jacobian)` as a linearized system, which refers to the pair.
template <class Pair>
auto from_pair(Pair& pair) {
    auto& jacobian = unwrap(pair.second);
    return linearized(std::ref(unwrap(pair.first)),
                      ublas_jacobian<std::remove_reference_t<decltype(jacobian)>>{jacobian});
}

} // namespace boost_efcm::detail

#endif
