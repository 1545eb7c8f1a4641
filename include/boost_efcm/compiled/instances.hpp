// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_COMPILED_INSTANCES_HPP
#define BOOST_EFCM_COMPILED_INSTANCES_HPP

#include <boost_efcm/control/loop.hpp>
#include <boost_efcm/core/array_space.hpp>
#include <boost_efcm/derivative/recorder.hpp>
#include <boost_efcm/derivative/sensitivities.hpp>
#include <boost_efcm/derivative/step_integral.hpp>
#include <boost_efcm/jacobian/consistent_state.hpp>
#include <boost_efcm/jacobian/krylov_jacobian.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/math/tableau/explicit_schemes.hpp>
#include <boost_efcm/method/collocation/collocation.hpp>
#include <boost_efcm/method/collocation/embedded_pair.hpp>
#include <boost_efcm/method/collocation/exponential_rk.hpp>
#include <boost_efcm/method/collocation/frozen_jacobian.hpp>
#include <boost_efcm/method/collocation/krogstad.hpp>
#include <boost_efcm/method/collocation/variable_order.hpp>
#include <boost_efcm/method/explicit/accelerations.hpp>
#include <boost_efcm/method/explicit/explicit_pair.hpp>
#include <boost_efcm/method/explicit/stages.hpp>
#include <boost_efcm/method/radau/radau.hpp>
#include <boost_efcm/propagator/dense/increment.hpp>
#include <boost_efcm/propagator/dense_choice.hpp>
#include <boost_efcm/propagator/modal/two_sided.hpp>
#include <boost_efcm/propagator/sparse_choice.hpp>

#include <complex>
#include <string>
#include <vector>

// What the target boost_efcm::compiled builds once, so that the files that link it need not: the
// numerics for double and std::complex<double>.

namespace boost_efcm::detail {

// T is `extern template` where a list is declared, and `template` where it is compiled.

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types

#define BOOST_EFCM_FUNCTION(T, ...) T decltype(__VA_ARGS__) __VA_ARGS__;

#define BOOST_EFCM_METHODS(T)                                                                      \
    T class array_space<double>;                                                                   \
    T class array_space<complex_double>;                                                           \
    T class mode_table<double>;                                                                    \
    T class engine<double, double>;                                                                \
    T class step_loop<double, double>;                                                             \
    T class exponential_method<double, double>;                                                    \
    BOOST_EFCM_FUNCTION(T, make_method<krogstad_pair<double, double>>)                             \
    BOOST_EFCM_FUNCTION(T, make_method<explicit_pair<derivative_store<double, double, true>>>)     \
    BOOST_EFCM_FUNCTION(T, make_method<variable_order<collocation<double, double>>>)               \
    BOOST_EFCM_FUNCTION(T, make_method<explicit_pair<acceleration_store<double, double>>>)         \
    BOOST_EFCM_FUNCTION(T, lobatto_scheme<double>)                                                 \
    BOOST_EFCM_FUNCTION(                                                                           \
        T, make_method<fixed_method<explicit_steps<explicit_stages<double, double>>>>)             \
    BOOST_EFCM_FUNCTION(T, make_method<fixed_method<iteration<collocation<double, double>>>>)      \
    BOOST_EFCM_FUNCTION(T, make_method<embedded_pair<collocation<double, double>>>)                \
    BOOST_EFCM_FUNCTION(T, gauss_nodes<long double>)                                               \
    BOOST_EFCM_FUNCTION(T, efcm_scheme<double>)                                                    \
    BOOST_EFCM_FUNCTION(T, explicit_scheme<double>)                                                \
    BOOST_EFCM_FUNCTION(T, embedded_method_of<double>)                                             \
    BOOST_EFCM_MODAL(T, 1, false)                                                                  \
    BOOST_EFCM_MODAL(T, 1, true)                                                                   \
    BOOST_EFCM_MODAL(T, 2, false)                                                                  \
    BOOST_EFCM_MODAL(T, 2, true)

#define BOOST_EFCM_MODAL(T, Order, MayBeComplex)                                                   \
    T void mode_table<double>::fill<Order, MayBeComplex>(const scheme<double>&, const double&,     \
                                                         thread_team);                             \
    T class modal_propagator<double, Order, MayBeComplex>;                                         \
    BOOST_EFCM_FUNCTION(T, by_modes<double, Order, MayBeComplex>)

#define BOOST_EFCM_DENSE_SCALAR(T, Scalar)                                                         \
    T class eigenvectors<Scalar>;                                                                  \
    BOOST_EFCM_FUNCTION(T, diagonalized<Scalar>)                                                   \
    BOOST_EFCM_FUNCTION(T, two_sided_modes<Scalar>)                                                \
    T class coupled_table<Scalar>;                                                                 \
    T class jacobian_basis<Scalar>;                                                                \
    BOOST_EFCM_FUNCTION(T, add_vector_product<Scalar, Scalar>)                                     \
    BOOST_EFCM_FUNCTION(T, add_matrix_product<Scalar>)                                             \
    BOOST_EFCM_FUNCTION(T, structure_of<Scalar>)                                                   \
    BOOST_EFCM_FUNCTION(T, frequency_bound<Scalar>)                                                \
    BOOST_EFCM_FUNCTION(T, linearize_by_modes<Scalar, Eigen::Dynamic, double>)

#define BOOST_EFCM_DENSE_PAIR(T, Scalar, Entry)                                                    \
    T class matrix_propagator<Scalar, Entry>;                                                      \
    BOOST_EFCM_FUNCTION(T, by_matrices<Scalar, Entry>)                                             \
    BOOST_EFCM_FUNCTION(T, diagonal_basis<Scalar, Entry>)                                          \
    BOOST_EFCM_FUNCTION(T, dense_propagator<Scalar, Entry, 1, true>)                               \
    BOOST_EFCM_FUNCTION(T, dense_propagator<Scalar, Entry, 2, true>)

#define BOOST_EFCM_DENSE(T)                                                                        \
    BOOST_EFCM_DENSE_SCALAR(T, double)                                                             \
    BOOST_EFCM_DENSE_SCALAR(T, complex_double)                                                     \
    BOOST_EFCM_DENSE_PAIR(T, double, double)                                                       \
    BOOST_EFCM_DENSE_PAIR(T, complex_double, double)                                               \
    BOOST_EFCM_DENSE_PAIR(T, complex_double, complex_double)

#define BOOST_EFCM_SPARSE_PAIR(T, Scalar, Entry)                                                   \
    BOOST_EFCM_FUNCTION(T, sparse_propagator<Scalar, Entry, 1>)                                    \
    BOOST_EFCM_FUNCTION(T, sparse_propagator<Scalar, Entry, 2>)

#define BOOST_EFCM_KRYLOV(T)                                                                       \
    BOOST_EFCM_FUNCTION(T, by_products<double>)                                                    \
    BOOST_EFCM_FUNCTION(T, by_products<complex_double>)                                            \
    BOOST_EFCM_SPARSE_PAIR(T, double, double)                                                      \
    BOOST_EFCM_SPARSE_PAIR(T, complex_double, double)                                              \
    BOOST_EFCM_SPARSE_PAIR(T, complex_double, complex_double)

#define BOOST_EFCM_NEWTON(T)                                                                       \
    T class sparse_lu<double>;                                                                     \
    T class mass_form<double>;                                                                     \
    T class jacobian_source<double, double>;                                                       \
    T class radau_method<double, double>;                                                          \
    BOOST_EFCM_FUNCTION(T, make_method<sized_radau<double, double, Eigen::Dynamic>>)               \
    BOOST_EFCM_FUNCTION(T, solve_constraints<double, double>)                                      \
    BOOST_EFCM_FUNCTION(T, factors_for<double, Eigen::Dynamic>)                                    \
    BOOST_EFCM_FUNCTION(T, make_krylov_jacobian<double, double>)                                   \
    T class solved_part<double>;                                                                   \
    BOOST_EFCM_FUNCTION(T, linearize_by_solves<double, double>)

#define BOOST_EFCM_DERIVATIVES(T)                                                                  \
    T class recorder<double, double>;                                                              \
    T class step_integral<double, double>;                                                         \
    T class sensitivities<double, double>;                                                         \
    BOOST_EFCM_FUNCTION(T, make_method<radau_follower<double, double>>)

// NOLINTEND(bugprone-macro-parentheses)

using complex_double = std::complex<double>;

BOOST_EFCM_METHODS(extern template)
BOOST_EFCM_DENSE(extern template)
BOOST_EFCM_KRYLOV(extern template)
BOOST_EFCM_NEWTON(extern template)
BOOST_EFCM_DERIVATIVES(extern template)

/// The settings that both sides must share. Only one instance of this is compiled, so with other
/// flags a program does not link, rather than free memory in the wrong way. The names of the
/// `Types` carry those that change a layout, such as Eigen's storage order, _GLIBCXX_DEBUG and the
/// string ABI.
template <int EigenMaxAlignBytes, int EigenMaxStaticAlignBytes, int EigenDefaultAlignBytes,
          bool FastMath, class... Types>
bool boost_efcm_compiled_needs_the_same_flags();

#define BOOST_EFCM_FLAGS_CHECK                                                                     \
    boost_efcm_compiled_needs_the_same_flags<                                                      \
        EIGEN_MAX_ALIGN_BYTES, EIGEN_MAX_STATIC_ALIGN_BYTES, EIGEN_DEFAULT_ALIGN_BYTES,            \
        assumes_finite, Eigen::MatrixXd, Eigen::Index, std::vector<std::string>>

template <>
bool BOOST_EFCM_FLAGS_CHECK();

static const bool has_same_flags = BOOST_EFCM_FLAGS_CHECK();

} // namespace boost_efcm::detail

#endif
