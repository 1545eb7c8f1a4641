// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_OPERATOR_BASE_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_OPERATOR_BASE_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/propagator/cache.hpp>
#include <boost_efcm/propagator/propagator.hpp>
#include <boost_efcm/state/layout.hpp>

#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

struct operator_tag {};

template <class T>
inline constexpr bool is_operator = std::is_base_of_v<operator_tag, T>;

/// An operator is a handle on immutable data. Beside what it finds here, it has
///
///     check(u, order)                          throws unless A fits the state u
///     accumulate(sign, u, out, algebra)        out += sign A u
///     propagate<State, Order, Space>(request)  the propagator that it chooses
///     adjoint(v)                               A^H, for stages like v; it must not outlive A
///
/// and if it `can_pack`, `tabulate<Scalar, Order>(request)`, the source of a packed_table.
template <class Data>
class operator_base : public operator_tag {
public:
    /// Complex, if that is known to rule out a real state.
    using entry_type = double;
    static constexpr bool needs_contiguous = true;
    static constexpr bool can_pack = false;
    static constexpr bool is_diagonal = false;
    static constexpr bool is_matrix_free = false;

    explicit operator_base(Data given) : m_shared(std::make_shared<shared>(std::move(given))) {}

    /// A bound on the frequencies at which the modes of an equation of this order oscillate.
    static double frequency(int /*order*/) { return unknown_rate; }

    /// For an equation of this order, whose frequencies have that bound.
    static outlook foresee(int /*order*/, double /*frequency*/) { return {}; }

    /// Whether `finish_g` changes anything. It then has `finish_rhs(u, f)` too, which also
    /// subtracts A u.
    static constexpr bool weighs_g = false;

    /// Makes g out of what the user's function gives.
    template <class Term>
    static void finish_g(Term& /*f*/) {}

    const Data& data() const { return *m_shared->data; }
    const propagator_cache& cache() const { return m_shared->cache; }
    const derived_store& derived() const { return m_shared->derived; }
    /// The same for all copies of one operator.
    const auto& identity() const { return m_shared; }

protected:
    /// The adjoint that `make()` returns the first time, so that it keeps its propagators.
    template <class Make>
    auto kept_adjoint(const Make& make) const {
        return derived().template value<decltype(make()), operator_base>(make);
    }

    /// A propagator may hold this, but not the cache that holds the propagator.
    const std::shared_ptr<const Data>& shared_data() const { return m_shared->data; }

private:
    struct shared {
        explicit shared(Data&& given) : data(std::make_shared<Data>(std::move(given))) {}
        std::shared_ptr<const Data> data;
        propagator_cache cache;
        derived_store derived;
    };

    std::shared_ptr<const shared> m_shared;
};

template <class Matrix>
void require_square(const Matrix& a, const char* name = "the matrix") {
    if (a.rows() != a.cols()) {
        refuse(name, " is ", a.rows(), " x ", a.cols(), ", but must be square");
    }
}

template <class Entry>
void require_finite_entry(index i, index j, const Entry& value, const char* name = "the matrix") {
    if (!is_finite(value)) {
        refuse("entry (", i, ", ", j, ") of ", name, " is ", value);
    }
}

} // namespace boost_efcm::detail

#endif
