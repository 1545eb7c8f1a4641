// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_MASS_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_MASS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>

#include <memory>

namespace boost_efcm {

/// What `mass` returns. It owns a copy of M, and is cheap to copy.
template <class Entry>
class mass_matrix {
public:
    using entry_type = Entry;

    /// From anything that `mass` takes.
    template <class Given>
    explicit mass_matrix(const Given& m) : m_held(detail::read_matrix<Entry>(m, "M")) {}

    const detail::compressed<Entry>& entries() const { return m_held.data(); }

    mass_matrix adjoint() const { return mass_matrix(entries().adjoint()); }

    /// As it acts on a state of so many `Scalar`s. Throws std::invalid_argument if they do not fit.
    template <class Scalar>
    auto form(detail::index size, const limits& bounds) const {
        using namespace detail;
        using result = std::shared_ptr<const mass_form<real_t<Scalar>>>;
        const compressed<Entry>& m = m_held.data();
        if (size != m.size()) {
            refuse("the state has ", size, " entries, but M has size ", m.size());
        }
        return m_held.derived().template value<result, Scalar>([&] {
            return std::make_shared<const mass_form<real_t<Scalar>>>(real_form<Scalar>(m), bounds);
        });
    }

private:
    detail::operator_base<detail::compressed<Entry>> m_held;
};

/// Names the matrix of M u' or M q'': a dense or sparse Eigen matrix, `diagonal(values)`, or a
/// number for a scalar state. Throws std::invalid_argument if it is not square or not finite.
template <class Given>
mass_matrix<detail::given_entry<Given>> mass(const Given& m) {
    return mass_matrix<detail::given_entry<Given>>(m);
}

} // namespace boost_efcm

#endif
