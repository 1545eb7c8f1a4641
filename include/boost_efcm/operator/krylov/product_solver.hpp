// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_PRODUCT_SOLVER_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_PRODUCT_SOLVER_HPP

#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/krylov/arnoldi.hpp>
#include <boost_efcm/operator/krylov/polynomial.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

namespace boost_efcm::detail {

/// The Solver of an action_flow that needs only products with the operator:
/// `a.multiply(x, out)` sets out = A x for stages x and out.
template <class Space, int Order, class Operator>
class product_solver {
    using state_type = typename Space::state_type;
    using scalar_type = typename Space::scalar_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Order>::type;
    using processes = typename layout<state_type>::processes;

public:
    product_solver(const Operator& a, const flow_setting<Space>& setting)
        : m_operator(a), m_bounds(setting.bounds),
          m_space(processes(setting.u), size_of(setting.u),
                  static_cast<index>(setting.bounds.krylov_dimension)),
          m_in(stage_of<state_type, Order>::from(setting.u)), m_out(m_in) {
        if constexpr (Order == 2) {
            estimate_frequency(setting.space);
        }
    }

    std::size_t prepare(const Operator& /*a*/, const step_type& h) {
        m_step = h;
        return 0;
    }

    void add(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
             const std::vector<step_type>& times, const real_type& accuracy,
             matrix<scalar_type>& values) {
        add_unless(u0, kappa, times, accuracy, values, [](auto& /*space*/) { return false; });
    }

    /// The same, unless `shortcut(space)` does the work and returns true.
    template <class Shortcut>
    void add_unless(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
                    const std::vector<step_type>& times, const real_type& accuracy,
                    matrix<scalar_type>& values, Shortcut shortcut) {
        if constexpr (Order == 1) {
            if (take_up(u0, kappa, accuracy, values) && !shortcut(m_space)) {
                solve(u0, kappa, times, accuracy, values, m_operator.has_short_recurrence(),
                      [this](const scalar_type* x, const real_type& h, scalar_type* out) {
                          this->multiply(x, h, out);
                      });
            }
        } else {
            add_second_order(u0, kappa, times, accuracy, values);
        }
    }

private:
    /// Returns whether there is anything to solve. What is not finite is passed on to the result.
    bool take_up(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
                 const real_type& accuracy, matrix<scalar_type>& values) {
        const real_type size =
            m_space.set_problem(u0, kappa, static_cast<real_type>(m_step), accuracy);
        if (!is_finite(size)) {
            values.setConstant(size);
        }
        return size > 0 && is_finite(size);
    }

    template <class Apply>
    void solve(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
               const std::vector<step_type>& times, const real_type& accuracy,
               matrix<scalar_type>& values, bool short_recurrence, Apply apply) {
        polynomial_krylov<scalar_type, processes>(m_space, m_bounds,
                                                  short_recurrence ? 2 : m_space.max_dimension())
            .add(apply, u0, kappa, m_step, times, accuracy, values);
    }

    /// In the unknowns [w q; p], with w^2 near |M|, A is [0 -w; M/w 0] and its norm only w.
    void add_second_order(vector<scalar_type> u0, const matrix<scalar_type>& kappa,
                          const std::vector<step_type>& times, const real_type& accuracy,
                          matrix<scalar_type>& values) {
        const index d = u0.size() / 2;
        const real_type w = std::max<real_type>(m_frequency, 1 / magnitude(real_type(m_step)));
        const real_type scaled_accuracy = accuracy * std::min<real_type>(w, 1);
        set_scaled(u0.data(), u0.data(), w, d);
        m_scaled.setZero(values.rows(), values.cols());
        if (take_up(u0, kappa, scaled_accuracy, m_scaled)) {
            solve(u0, kappa, times, scaled_accuracy, m_scaled, false,
                  [&](const scalar_type* x, const real_type& h, scalar_type* out) {
                      set_scaled(out, x + d, real_type(-h * w), d);
                      multiply(x, h / w, out + d);
                  });
        }
        for (index j = 0; j < values.cols(); ++j) {
            for (index i = 0; i < 2 * d; ++i) {
                values(i, j) += i < d ? scalar_type(m_scaled(i, j) / w) : m_scaled(i, j);
            }
        }
    }

    /// out = scale A x
    void multiply(const scalar_type* x, const real_type& scale, scalar_type* out) {
        std::copy_n(x, size_of(m_in), data_of(m_in));
        m_operator.multiply(m_in, m_out);
        set_scaled(out, data_of(m_out), scale, size_of(m_out));
    }

    /// A few steps of the power method give the size of M, roughly, which is all that is needed.
    void estimate_frequency(const Space& space) {
        using std::sqrt;
        std::minstd_rand signs(1);
        for (index i = 0; i < size_of(m_in); ++i) {
            m_in[i] = real_type(signs() % 1024 < 512 ? -1 : 1);
        }
        for (int i = 0; i < 4; ++i) {
            m_operator.multiply(m_in, m_out);
            const real_type size = space.norm(m_out);
            if (size == 0 || !is_finite(size)) {
                return;
            }
            m_frequency = sqrt(size);
            set_scaled(m_in.data(), m_out.data(), real_type(1 / size), m_in.size());
        }
    }

    Operator m_operator;
    limits m_bounds;
    arnoldi<scalar_type, processes> m_space;
    stage_type m_in;
    stage_type m_out;
    step_type m_step = 0;
    real_type m_frequency = 0;
    matrix<scalar_type> m_scaled;
};

} // namespace boost_efcm::detail

#endif
