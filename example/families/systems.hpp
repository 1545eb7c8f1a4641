// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_SYSTEMS_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_SYSTEMS_HPP

#include "families/problem.hpp"

#include <boost_efcm/efcm.hpp>
#ifdef BOOST_EFCM_HAS_FFTW
#include <boost_efcm/external/fftw.hpp>
#endif

#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace families {

/// Solves any algebraic equations at a time.
using settler = std::function<void(vector& u, double t)>;

/// What a user of boost_efcm would hold for a problem: its matrices, on the entries of a State, and
/// its function. Each system that it makes is new, and has decomposed nothing.
template <class State>
class system_maker {
    using scalar = typename State::Scalar;
    using dense = Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic>;
    static constexpr index width = sizeof(scalar) / sizeof(double);
    static constexpr bool is_fixed = State::SizeAtCompileTime != Eigen::Dynamic;

public:
    explicit system_maker(const problem& given) : m_given(given), m_a(on_entries(given.a)) {
        const form as = given.given_as;
        const bool has_f = as == form::plain || as == form::linearized || as == form::banded ||
                           as == form::patterned;
        m_function = std::make_shared<function>(has_f ? right_hand_side(given) : given.g);
        if (as == form::dense_a || (is_fixed && !has_f)) {
            m_dense = m_a;
        }
    }

    static State to_state(const vector& u) {
        return State::Map(reinterpret_cast<const scalar*>(u.data()), u.size() / width);
    }

    static vector to_reals(const State& x) {
        return vector::Map(reinterpret_cast<const double*>(x.data()), width * x.size());
    }

    /// The function that its systems call.
    const function& user_function() const { return *m_function; }

    /// Returns `use(system, settler)`, for the system that the problem is given as.
    template <class Use>
    auto with_system(Use use) const {
        using namespace boost_efcm;
        const on_reals f{m_function};
        const form as = m_given.given_as;
        const auto regular = [&](const auto& system) { return use(system, settler()); };
        if constexpr (width == 1) {
            if (as == form::plain) {
                return regular(f);
            }
            if (as == form::linearized && m_given.mass.rows() == 0) {
                return regular(linearized(f));
            }
            if (m_given.order == 2) {
                return of_second_order(regular);
            }
            if constexpr (!is_fixed) {
                if (as == form::linearized) {
                    const auto system = linearized(mass(m_given.mass), f);
                    return use(with_jumps(system, m_given.jumps),
                               [system](vector& u, double t) { make_consistent(system, u, t); });
                }
                if (as == form::banded || as == form::patterned) {
                    const index reach = bandwidth(m_given.pattern, m_given.start.size());
                    return regular(linearized(f, as == form::banded ? banded(reach, reach)
                                                                    : sparsity(m_given.pattern)));
                }
            }
        }
        if (as == form::fourier || as == form::diagonal) {
            return with_spectral_system(regular);
        }
        return with_matrix([&](const auto& a) { return regular(semilinear(a, f)); });
    }

    /// Returns `use(system)`, for a problem whose A is diagonal or has a symbol.
    template <class Use>
    auto with_spectral_system(Use use) const {
        using namespace boost_efcm;
        const on_reals g{m_function};
#ifdef BOOST_EFCM_HAS_FFTW
        if constexpr (!is_fixed) {
            if (m_given.given_as == form::fourier) {
                const auto points = static_cast<std::size_t>(m_given.start.size() / width);
                const grid<1> line{{points}, {m_given.period}};
                return use(semilinear(fourier(line, m_given.symbol), g));
            }
        }
#endif
        return use(semilinear(diagonal(State(m_a.diagonal())), g));
    }

private:
    /// Takes the states and views of any system.
    struct on_reals {
        std::shared_ptr<const function> g;

        template <class In, class Out>
        void operator()(const In& u, Out& out, double t) const {
            (*g)(reinterpret_cast<const double*>(u.data()), reinterpret_cast<double*>(out.data()),
                 t);
        }
    };

    static Eigen::SparseMatrix<scalar> on_entries(const sparse& a) {
        std::vector<Eigen::Triplet<scalar>> entries;
        for (index j = 0; j < a.cols(); j += width) {
            for (sparse::InnerIterator entry(a, j); entry; ++entry) {
                scalar value = 0;
                reinterpret_cast<double*>(&value)[entry.row() % width] = entry.value();
                entries.emplace_back(entry.row() / width, j / width, value);
            }
        }
        Eigen::SparseMatrix<scalar> made(a.rows() / width, a.cols() / width);
        made.setFromTriplets(entries.begin(), entries.end());
        return made;
    }

    template <class Use>
    auto with_matrix(Use use) const {
        if constexpr (!is_fixed) {
            if (m_given.given_as == form::matrix_free) {
                return use(boost_efcm::matrix_free(
                    [a = m_a](const State& u, State& out) { out = a * u; }));
            }
        }
        return m_given.given_as == form::sparse_a ? use(m_a) : use(m_dense);
    }

    template <class Use>
    auto of_second_order(Use use) const {
        using namespace boost_efcm;
        const on_reals f{m_function};
        if constexpr (is_fixed) {
            return use(second_order(m_dense, f));
        } else {
            const auto with_all = [&](const auto& k) {
                using kind = std::decay_t<decltype(k)>;
                sparse m = m_given.mass;
                if (m.rows() == 0) {
                    m.resize(k.rows(), k.rows());
                    m.setIdentity();
                }
                return m_given.damping.rows() == 0
                           ? use(second_order(mass(kind(m)), k, f))
                           : use(second_order(mass(kind(m)), damping(kind(m_given.damping)), k, f));
            };
            if (m_given.mass.rows() + m_given.damping.rows() > 0) {
                return m_given.given_as == form::dense_a ? with_all(m_dense) : with_all(m_a);
            }
            return with_matrix([&](const auto& k) { return use(second_order(k, f)); });
        }
    }

    const problem& m_given;
    Eigen::SparseMatrix<scalar> m_a;
    dense m_dense; // the same, where the system takes it so
    std::shared_ptr<const function> m_function;
};

} // namespace families

#endif
