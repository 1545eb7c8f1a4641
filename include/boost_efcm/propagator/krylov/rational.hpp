// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_RATIONAL_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_RATIONAL_HPP

#include <boost_efcm/linalg/dense/inverse.hpp>
#include <boost_efcm/propagator/krylov/arnoldi.hpp>
#include <boost_efcm/propagator/krylov/polynomial.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Solves x' + V x = h sum_j P_j(s) kappa_j in a Krylov space of X = (I + V / pole)^-1, whose
/// dimension does not depend on the norm of a diffusive V (van den Eshof and Hochbruck).
template <class Scalar>
class rational_krylov {
public:
    using real_type = real_t<Scalar>;

    rational_krylov(arnoldi<Scalar>& space, const real_type& pole, bool hermitian)
        : m_space(space), m_pole(pole), m_hermitian(hermitian) {}

    /// Adds the solutions at `times` to `values` and returns true, or changes nothing and returns
    /// false if the largest space is not enough, or rounding spoils it. `solve(b)` sets b = X b.
    template <class Solve, class Step>
    bool add(Solve solve, const vector<Scalar>& u0, const matrix<Scalar>& kappa,
             const std::vector<Step>& times, const real_type& accuracy, matrix<Scalar>& values) {
        const matrix<Scalar>& d = m_space.derivative();
        const auto image = [&](const Scalar* from_x, const Scalar* from_y, Scalar* to_x,
                               Scalar* to_y) {
            for (index j = 0; j < d.rows(); ++j) { // D is strictly lower triangular
                to_y[j] = from_y[j];
                for (index m = 0; m < j; ++m) {
                    to_y[j] += d(j, m) * to_y[m] / m_pole;
                }
            }
            std::copy_n(from_x, u0.size(), to_x);
            m_space.add_forcing(kappa, to_y, 1 / m_pole, to_x);
            solve(to_x);
        };
        m_space.restart(u0, 0);
        m_coordinates.assign(times.size(), {});
        for (index checked = 0; !m_space.is_full();) {
            m_space.extend(image, m_space.max_dimension());
            if (!m_space.is_worth_checking(checked)) {
                continue;
            }
            checked = m_space.dimension();
            const real_type allowed =
                std::max<real_type>(accuracy / m_space.error_unit(), 4 * epsilon<real_type>());
            if (solve_projected(times) <= allowed) {
                if (!m_hermitian && !is_steady(times, allowed)) {
                    return false;
                }
                for (std::size_t i = 0; i < times.size(); ++i) {
                    m_space.add_solution(m_coordinates[i],
                                         values.data() + static_cast<index>(i) * values.rows());
                }
                return true;
            }
        }
        return false;
    }

private:
    /// The projection of V, from that of X.
    matrix<Scalar> generator(matrix<Scalar> x) const {
        x(x.rows() - 1, x.cols() - 1) = 1;
        const matrix<Scalar> inverse = inverse_of(x);
        return tabulate<Scalar>(x.rows(), x.cols(), [&](index i, index j) {
            return Scalar((inverse(i, j) - Scalar(i == j ? 1 : 0)) * m_pole);
        });
    }

    template <class Step>
    bool is_steady(const std::vector<Step>& times, const real_type& allowed) const {
        const projected_solution<Scalar> shaken(generator(m_space.shaken_projection(1)));
        return std::equal(times.begin(), times.end(), m_coordinates.begin(),
                          [&](const Step& time, const std::vector<Scalar>& found) {
                              return m_space.is_steady(found, shaken(static_cast<real_type>(time)),
                                                       allowed);
                          });
    }

    /// Finds the coordinates at `times`, and returns an estimate of their error.
    ///
    /// The newest vector stands in as a mode that V leaves alone, so that its coordinate is the
    /// error in such modes. In infinitely stiff ones the error is the residual. Those two say
    /// little of oscillating modes, so unless V is Hermitian the answer must also settle.
    template <class Step>
    real_type solve_projected(const std::vector<Step>& times) {
        const index m = m_space.dimension();
        const matrix<Scalar> x = m_space.projection(1);
        const matrix<Scalar> v = generator(x);
        const projected_solution<Scalar> solution(v);
        const bool must_settle = !m_hermitian && x(m, m - 1) != Scalar(0);
        real_type error = 0;
        for (std::size_t i = 0; i < times.size(); ++i) {
            std::vector<Scalar> found = solution(static_cast<real_type>(times[i]));
            if (!all_finite(found.data(), m + 1)) {
                return unbounded<real_type>();
            }
            m_coordinates[i].resize(m, Scalar(0));
            Scalar residual(0);
            for (index j = 0; j < m && times[i] > 0; ++j) {
                residual += v(m, j) * found[j] / m_pole;
                if (must_settle) {
                    error = std::max<real_type>(
                        error, magnitude<Scalar>(found[j] - m_coordinates[i][j]) / 100);
                }
            }
            error = (std::max)({error, magnitude(found[m]), magnitude(residual)});
            found.pop_back();
            m_coordinates[i] = std::move(found);
        }
        return error;
    }

    arnoldi<Scalar>& m_space;
    real_type m_pole;
    bool m_hermitian;
    std::vector<std::vector<Scalar>> m_coordinates;
};

} // namespace boost_efcm::detail

#endif
