// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_SYSTEM_LINEARIZED_HPP
#define BOOST_EFCM_SYSTEM_LINEARIZED_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/operator/flow/increment_flow.hpp>
#include <boost_efcm/operator/jacobian.hpp>
#include <boost_efcm/system/system_base.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm {
namespace detail {

/// The linear part of a linearized system: minus a recent Jacobian.
template <class State>
class jacobian_part {
    static constexpr int static_size = layout<State>::static_size;
    static constexpr int size = static_size > 0 && static_size <= 16 ? static_size : Eigen::Dynamic;

    static_assert(std::is_same_v<typename layout<State>::processes, single_process>,
                  "boost_efcm: linearized needs the whole state on one process.");

public:
    using operator_type = jacobian_operator<scalar_of<State>, size>;
    static constexpr int order = 1;
    static constexpr bool renews = true;

    template <class Space, std::size_t K>
    using flow = increment_flow<Space, K, operator_type>;

    template <class System>
    jacobian_part(const System& system, const State& u) : m_bounds(system.bounds()) {
        const auto d = static_cast<double>(size_of(u));
        require_memory(12 * sizeof(scalar_of<State>) * d * d, size_of(u), m_bounds);
        m_jacobian.setZero(size_of(u), size_of(u));
    }

    template <class System>
    bool serves(const System& system, const State& /*u*/) const {
        return same_limits(m_bounds, system.bounds());
    }

    /// Linearizes at (u, t), ahead of a step h of some relative accuracy. Returns the calls of f.
    template <class System, class Time>
    std::size_t renew(const System& system, const State& u, const Time& t, const Time& h,
                      const real_t<scalar_of<State>>& accuracy) {
        const std::size_t calls = system.differentiate(u, m_jacobian, t, h);
        if (!all_finite(m_jacobian.data(), m_jacobian.size())) {
            fail_step(t, h, "the Jacobian is not finite; check f and its Jacobian at this state");
        }
        m_operator.assign(m_jacobian, accuracy, m_bounds);
        return calls;
    }

    const operator_type& a() const { return m_operator; }
    const limits& bounds() const { return m_bounds; }
    double frequency() const { return m_operator.frequency(order); }

    template <class Real>
    Real familiar_step(const Real& h, const Real& /*slack*/) const {
        return h;
    }

private:
    limits m_bounds;
    Eigen::Matrix<scalar_of<State>, size, size> m_jacobian; // in the order that the user expects
    operator_type m_operator;
};

struct finite_differences {};

template <class Function, class Jacobian>
class linearized_system : public system_base<linearized_system<Function, Jacobian>> {
public:
    using entry_type = double;
    static constexpr access needs = access::array;
    static constexpr bool is_sized = false;

    template <class Space>
    using linear_part = jacobian_part<typename Space::state_type>;

    linearized_system(Function f, Jacobian jacobian, const limits& bounds)
        : system_base<linearized_system>(bounds), m_function(std::move(f)),
          m_jacobian(std::move(jacobian)) {}

    template <class State>
    void check(const State& /*u*/) const {}

    /// The flow adds A (v - u0) itself.
    template <class State, class Time, class Algebra>
    void force(const State& v, State& f, const Time& t, Algebra& /*algebra*/) const {
        call(m_function, v, f, t);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void slope(const State& u, Deriv& dudt, const Time& t, Algebra& /*algebra*/) const {
        call(m_function, u, dudt, t);
    }

    /// j = df/du. Returns the calls of f that it took.
    template <class State, class Matrix, class Time>
    std::size_t differentiate(const State& u, Matrix& j, const Time& t,
                              [[maybe_unused]] const Time& h) const {
        if constexpr (std::is_same_v<Jacobian, finite_differences>) {
            take_differences(u, j, t, h);
            return static_cast<std::size_t>(size_of(u)) + 1;
        } else if constexpr (std::is_invocable_v<decltype(unwrap(m_jacobian)), const State&,
                                                 Matrix&, const Time&>) {
            ask_for_jacobian(u, j, t);
            return 0;
        } else {
            Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, Eigen::Dynamic> dynamic;
            ask_for_jacobian(u, dynamic, t);
            j = dynamic;
            return 0;
        }
    }

private:
    template <class State, class Matrix, class Time>
    void ask_for_jacobian(const State& u, Matrix& j, const Time& t) const {
        constexpr bool fits =
            std::is_invocable_v<decltype(unwrap(m_jacobian)), const State&, Matrix&, const Time&>;
        static_assert(fits, "boost_efcm: the Jacobian must take (const state& u, matrix& J, time "
                            "t), where J is a dense Eigen matrix.");
        const index d = size_of(u);
        j.setZero(d, d);
        if constexpr (fits) {
            unwrap(m_jacobian)(u, j, t);
        }
        if (j.rows() != d || j.cols() != d) {
            refuse("the Jacobian is ", j.rows(), " x ", j.cols(), ", but u has ", d, " entries");
        }
    }

    template <class State, class Matrix, class Time>
    void take_differences(const State& u, Matrix& j, const Time& t, const Time& h) const {
        using std::sqrt;
        using real = real_t<scalar_of<State>>;
        State moved = u;
        State f = u;
        State moved_f = u;
        call(m_function, u, f, t);
        const real length = magnitude(static_cast<real>(h));
        real size = 0;
        real motion = 0;
        for (index i = 0; i < size_of(u); ++i) {
            size = std::max(size, magnitude(data_of(u)[i]));
            motion = std::max<real>(motion, length * magnitude(data_of(f)[i]));
        }
        if (size == 0) {
            size = motion > 0 ? motion : real(1);
        }
        for (index i = 0; i < size_of(u); ++i) {
            // An entry's scale is its size, or how far it is about to move.
            const auto& entry = data_of(u)[i];
            real scale =
                std::max(magnitude(entry), std::min<real>(length * magnitude(data_of(f)[i]), size));
            if (scale * epsilon<real>() < std::numeric_limits<real>::min()) {
                scale = size;
            }
            data_of(moved)[i] = entry + real(sqrt(epsilon<real>()) * scale);
            call(m_function, moved, moved_f, t);
            const real step = Eigen::numext::real(scalar_of<State>(data_of(moved)[i] - entry));
            j.col(i) = (as_vector(moved_f) - as_vector(f)) / step;
            data_of(moved)[i] = entry;
        }
    }

    mutable Function m_function;
    mutable Jacobian m_jacobian;
};

} // namespace detail

/// The stiff system u' = f, with A = -df/du renewed as the solution moves. `jacobian(u, J, t)`
/// fills a dense Eigen matrix, which comes sized and zeroed; it need only be approximate.
///
/// Steps throw std::invalid_argument if the Jacobian has the wrong size or is too large for
/// `bounds`, and convergence_error if it is not finite.
template <class F, class Jacobian>
detail::linearized_system<F, Jacobian> linearized(F f, Jacobian jacobian,
                                                  const limits& bounds = {}) {
    return {std::move(f), std::move(jacobian), bounds};
}

/// The same, with the Jacobian taken by finite differences.
template <class F>
detail::linearized_system<F, detail::finite_differences> linearized(F f,
                                                                    const limits& bounds = {}) {
    return {std::move(f), {}, bounds};
}

} // namespace boost_efcm

#endif
