// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_OPERATOR_BASE_HPP
#define BOOST_EFCM_OPERATOR_OPERATOR_BASE_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/operator/cache.hpp>

#include <array>
#include <cstddef>
#include <limits>
#include <memory>
#include <type_traits>
#include <utility>

// An operator is a handle on immutable data, with these members:
//
//   accumulate(sign, u, out, algebra)   out += sign A u
//   check<Order>(u)                     throws unless A fits the state u
//   flow<Space, K, Order>               the type that applies its propagators in one stepper
//
// A flow carries out the rows of a scheme with K inputs, for u' + A u = g (Order 1) or for
// q'' + A q = g (Order 2), and owns the work space for that:
//
//   flow(A, setting)
//   prepare(A, h)                       takes up the step size h; returns the propagators built
//   start(u0, abs, rel)                 takes up an initial value, and the tolerances to meet
//   load(l, v, g)                       notes that input l is now g, evaluated at the stage v
//   stage(i, inputs, u0, g, v)          v = row i
//   result(r, inputs, u0, g, u)         u = row k + r
//   evaluate(A, h, s, u0, g, u)         u = the collocation solution at s h

namespace boost_efcm::detail {

struct operator_tag {
    /// Whether the operator has what a packed_flow needs.
    static constexpr bool can_pack = false;

    /// A bound on the frequencies at which the modes of an equation of this order ring.
    static double frequency(int /*order*/) { return 1e100; }
};

template <class T>
inline constexpr bool is_operator = std::is_base_of_v<operator_tag, T>;

template <class Data>
class operator_base : public operator_tag {
public:
    /// Complex, if that is known to rule out a real state.
    using entry_type = double;
    /// Whether a state must be contiguous.
    static constexpr bool needs_contiguous = true;

    explicit operator_base(Data given) : m_shared(std::make_shared<shared>(std::move(given))) {}

    const Data& data() const { return m_shared->data; }
    const propagator_cache& cache() const { return m_shared->cache; }
    bool same_as(const operator_base& other) const { return m_shared == other.m_shared; }

    /// Data that is derived from A once, for all step sizes.
    template <class T, class Build>
    std::shared_ptr<const T> derived(Build build, int variant = 0) const {
        std::size_t built = 0;
        return m_shared->derived.template get<T>(
            {nullptr, variant}, 0, std::numeric_limits<std::size_t>::max(), built, build);
    }

private:
    struct shared {
        explicit shared(Data&& given) : data(std::move(given)) {}
        Data data;
        propagator_cache cache;
        propagator_cache derived;
    };

    std::shared_ptr<const shared> m_shared;
};

template <class Matrix>
void require_square(const Matrix& a) {
    if (a.rows() != a.cols()) {
        refuse("the matrix is ", a.rows(), " x ", a.cols(), ", but must be square");
    }
}

template <class Entry>
void require_finite_entry(index i, index j, const Entry& value) {
    if (!is_finite(value)) {
        refuse("entry (", i, ", ", j, ") of the matrix is ", value);
    }
}

/// What a flow is built for.
template <class Space>
struct flow_setting {
    const scheme<work_t<typename Space::real_type>>& method;
    const Space& space;
    const typename Space::state_type& u;
    const limits& bounds;
};

/// The names and defaults that flows share.
template <class Space, std::size_t K, int Order>
struct flow_base {
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Order>::type;
    using forces = std::array<stage_type, K>;

    /// Whether the stages of a sweep must all be formed from the same inputs.
    static constexpr bool simultaneous = false;
    /// Whether `load` reads v.
    static constexpr bool reads_stages = false;

    void start(const state_type& /*u0*/, const real_type& /*abs*/, const real_type& /*rel*/) {}
    void load(std::size_t /*l*/, const stage_type& /*v*/, const stage_type& /*g*/) {}
};

} // namespace boost_efcm::detail

#endif
