// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_MASS_OPERATOR_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_MASS_OPERATOR_HPP

#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/problem/operator/dense.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/operator/sparse.hpp>
#include <boost_efcm/propagator/modal/pencil_modes.hpp>
#include <boost_efcm/propagator/penalties.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

/// The matrices of M u' + K u, of M q'' + K q, or of M q'' + C q' + K q.
template <class Entry>
struct mass_terms {
    std::optional<compressed<Entry>> m; ///< none for the identity
    std::optional<compressed<Entry>> c;
    compressed<Entry> k;
    bool is_dense;
    limits bounds;

    template <class Factor>
    matrix<Factor> dense_mass() const {
        return as_dense<Factor>(m ? *m : compressed<Entry>::band(k.size(), 0, 0, Entry(1)));
    }

    template <class Factor>
    dense_terms<Factor> dense() const {
        return {inverse_of(dense_mass<Factor>()), as_dense<Factor>(k),
                c ? as_dense<Factor>(*c) : matrix<Factor>()};
    }

    /// Those of the adjoint equation, unless they are these.
    std::optional<mass_terms> adjoint() const {
        structure_finder kind;
        const auto turned = [&](const compressed<Entry>& x) {
            x.for_each([&](index i, index j, const Entry& entry) {
                kind.include<Entry>(i, j, entry, x.at(j, i));
            });
            return x.adjoint();
        };
        mass_terms made{m ? std::optional(turned(*m)) : std::nullopt,
                        c ? std::optional(turned(*c)) : std::nullopt, turned(k), is_dense, bounds};
        return kind.is_hermitian() ? std::nullopt : std::optional(std::move(made));
    }

    /// The entries of K or C, as `row_rates` takes them.
    auto over_masses(const compressed<Entry>& x) const {
        std::vector<double> masses(k.size(), m ? 0 : 1);
        if (m) {
            m->for_each([&](index i, index /*j*/, const Entry& value) {
                masses[i] = (std::max)(masses[i], static_cast<double>(magnitude(value)));
            });
        }
        return [&x, masses](index i, index j) {
            return scalar_cast<std::complex<double>>(x.at(i, j)) / masses[i];
        };
    }

    /// Those of K in an equation of this order, and then those of any C.
    std::vector<row_rates> rates(int order) const {
        std::vector<row_rates> found{{"K", k.size(), over_masses(k), c ? 2 : order}};
        if (c && k.size() > 0) {
            const row_rates& drags = found.emplace_back("C", k.size(), over_masses(*c), 1);
            found[0].drag = *std::min_element(drags.rates.begin(), drags.rates.end());
        }
        return found;
    }

    /// M, or with damping [I 0; 0 M], which acts on [q; q']. There must be an M.
    compressed<Entry> whole_mass() const {
        const index top = c ? k.size() : 0;
        return assembled<Entry>(top + k.size(), [&](auto add) {
            for (index i = 0; i < top; ++i) {
                add(i, i, Entry(1));
            }
            m->for_each([&](index i, index j, const Entry& x) { add(top + i, top + j, x); });
        });
    }

    /// K, or with damping [0 -I; K C].
    compressed<Entry> whole_stiffness() const {
        const index d = k.size();
        return !c ? k : assembled<Entry>(2 * d, [&](auto add) {
            for (index i = 0; i < d; ++i) {
                add(i, d + i, Entry(-1));
            }
            k.for_each([&](index i, index j, const Entry& x) { add(d + i, j, x); });
            c->for_each([&](index i, index j, const Entry& x) { add(d + i, d + j, x); });
        });
    }
};

/// A = M^-1 K by products and solves, in this precision. A diagonal M is multiplied into K.
template <class Scalar, class Factor>
struct mass_form_of {
    using real = real_t<Scalar>;

    template <class Entry>
    explicit mass_form_of(const mass_terms<Entry>& terms) {
        compressed<Factor> k = converted<Factor>(terms.whole_stiffness());
        const auto shared = [](const compressed<Factor>& x) {
            return std::make_shared<const sparse_matrix<Factor>>(examined<Factor>(x));
        };
        a = shared(k);
        if (!terms.m) {
            return;
        }
        const compressed<Factor> m = converted<Factor>(terms.whole_mass());
        weights = std::make_shared<const mass_form<real>>(real_form<Scalar>(m), terms.bounds);
        if (!weights->is_regular()) {
            refuse("M is singular; only linearized(mass(M), f) takes algebraic equations");
        }
        frame = {{}, shared(m), a, weights};
        if (frame.m->kind.kind() == structure::diagonal) {
            for (index e = 0; e < k.entries(); ++e) {
                k.values[e] /= m.at(k.rows[e], k.rows[e]);
            }
            a = shared(k);
            frame.weights = nullptr;
        }
    }

    std::shared_ptr<const sparse_matrix<Factor>> a;
    sparse_frame<real, Factor> frame;
    std::shared_ptr<const mass_form<real>> weights; ///< null for the identity
};

} // namespace detail

/// The operator M^-1 K of a system with a `mass` or a `damping`. The first solver that fits is
/// taken:
///
/// 1. the modes of a dense symmetric pair, if any damping keeps them apart;
/// 2. for any other dense matrices, those of a dense A, in its graded form;
/// 3. those of a sparse A, with solves in place of M^-1, unless they prove dearer than 1 or 2.
template <class Entry>
class mass_operator : public detail::operator_base<detail::mass_terms<Entry>> {
public:
    /// Throws std::invalid_argument if the sizes disagree or M is singular.
    explicit mass_operator(detail::mass_terms<Entry> terms)
        : detail::operator_base<detail::mass_terms<Entry>>(std::move(terms)) {
        const auto& [m, c, k, is_dense, bounds] = this->data();
        for (const auto& [other, name] : {std::pair{&m, "M"}, std::pair{&c, "C"}}) {
            if (*other && (*other)->size() != k.size()) {
                detail::refuse(name, " has size ", (*other)->size(), ", but K has size ", k.size());
            }
        }
        form<Entry>();
    }

    using entry_type = Entry;

    double frequency(int order) const {
        const auto& [a, frame, weights] = form<Entry>();
        if (order == 2) {
            return frame.weights ? detail::unknown_rate
                                 : std::sqrt(std::sqrt(2.0) * static_cast<double>(a->norm));
        }
        return !frame.weights ? a->frequency()
               : a->kind.is_hermitian() && frame.m->kind.is_hermitian() && weights->is_definite()
                   ? 0
                   : detail::unknown_rate;
    }

    /// Only structures oscillate.
    detail::outlook foresee(int order, double frequency) const {
        using namespace detail;
        const mass_terms<Entry>& terms = this->data();
        const auto& [a, frame, weights] = form<Entry>();
        if (order == 1 && !terms.c) {
            return {};
        }
        const index d = terms.k.size();
        const double norm = frame.norm(*a);
        return sparse_outlook(frame.cost(*a), (std::min)(frequency, std::sqrt(norm)), order,
                              terms.is_dense || d <= small_structure
                                  ? decomposition_cost<Entry>(d, false) * (terms.c ? 2 : 1)
                                  : 0);
    }

    template <class State>
    void check(const State& u, int order) const {
        const bool has_halves = order == 2 || this->data().c;
        if (detail::size_of(u) != this->data().k.size() * (has_halves ? 2 : 1)) {
            detail::refuse("the state has ", detail::size_of(u), " entries, but K has size ",
                           this->data().k.size(),
                           has_halves ? ", and [q; p] must be twice that" : "");
        }
    }

    /// That of M^H, C^H and K^H.
    template <class Stage>
    mass_operator adjoint(const Stage& /*v*/) const {
        const std::optional<mass_operator> other = this->kept_adjoint([this] {
            auto terms = this->data().adjoint();
            return terms ? std::optional(mass_operator(std::move(*terms))) : std::nullopt;
        });
        return other.value_or(*this);
    }

    static constexpr bool weighs_g = true;

    /// f = M^-1 f
    template <class Term>
    void finish_g(Term& f) const {
        using namespace detail;
        if (const auto& weights = form<scalar_of<Term>>().weights) {
            weights->solve(reinterpret_cast<real_t<scalar_of<Term>>*>(data_of(f)));
        }
    }

    /// f = M^-1 (f - K u)
    template <class State, class Term>
    void finish_rhs(const State& u, Term& f) const {
        using namespace detail;
        const auto& [a, frame, weights] = form<scalar_of<State>>();
        (weights ? frame.k : a)->multiply(data_of(u), -1, data_of(f), true);
        if (weights) {
            weights->solve(reinterpret_cast<real_t<scalar_of<Term>>*>(data_of(f)));
        }
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        const auto& found = form<detail::scalar_of<State>>();
        found.frame.multiply(*found.a, detail::data_of(u), sign, detail::data_of(out), true);
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        const mass_terms<Entry>& terms = this->data();
        const index d = terms.k.size();
        const bool is_dense = terms.is_dense || d <= small_sparse_size ||
                              repays_dense(request, d * (terms.c ? 2 : 1));
        // No sparse solver steps over fast oscillation, so a small structure takes its modes too.
        const bool wants_modes = is_dense || ((Order == 2 || terms.c) && d <= small_structure);
        propagator_ptr<Real> solver =
            choose_solver<State, Order, Space>(request, is_dense, wants_modes);

        const auto& rates =
            this->derived().template value<std::vector<row_rates>, size_constant<Order>>(
                [&] { return terms.rates(Order); });
        std::vector<tie_rounding> ties;
        if (wants_modes) {
            add_ties<Real, 0>(rates[0], terms.k, ties);
            if (rates.size() > 1) {
                add_ties<Real, 1>(rates[1], *terms.c, ties);
            }
        }
        const bool spreads_loads =
            form<scalar>().frame.weights && rates[0].template may_swamp<Real>();
        if (ties.empty() && !spreads_loads) {
            return solver;
        }
        return std::make_shared<penalty_watch<scalar>>(request, std::move(solver), std::move(ties),
                                                       spreads_loads ? rates.data() : nullptr);
    }

private:
    static constexpr detail::index small_structure = 200;

    /// Adds those of x, which `Tag` tells from the other matrix. `accurate_product` gains half the
    /// digits on a tie. A bare one cancels exactly, but for the square of its modes' rounding.
    template <class Real, int Tag>
    void add_ties(const detail::row_rates& rows, const detail::compressed<Entry>& x,
                  std::vector<detail::tie_rounding>& all) const {
        using namespace detail;
        if (rows.may_swamp<Real>()) {
            const auto& ties =
                this->derived().template value<std::vector<penalty_tie>, size_constant<Tag>>(
                    [&] { return rows.ties(this->data().over_masses(x)); });
            if (!ties.empty()) {
                const auto rounding = static_cast<double>(epsilon<Real>());
                all.push_back({&rows, &ties, std::sqrt(rounding), rounding});
            }
        }
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> choose_solver(const detail::propagator_request<Real>& request,
                                               bool is_dense,
                                               [[maybe_unused]] bool wants_modes) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        const index d = this->data().k.size();
        if constexpr (std::is_floating_point_v<Real>) {
            if (wants_modes) {
                if (const auto& [basis, highest] = modes<scalar, Order>(request); basis) {
                    request.vectors.report.frequency = highest;
                    return by_modes<Real, Order, true>(request, this->cache(), basis);
                }
            }
        }
        if (!is_dense) {
            const auto& found = form<scalar>();
            return sparse_propagator<scalar, factor<scalar>, Order>(
                request, this->cache(), this->derived(), found.a, found.frame);
        }
        using formed = dense_operator<factor<scalar>>;
        const auto& terms = this->derived().template value<dense_terms<factor<scalar>>>([&] {
            require_dense_room(8 * sizeof(factor<scalar>), d * (this->data().c ? 2 : 1),
                               request.bounds);
            return this->data().template dense<factor<scalar>>();
        });
        const formed& a = this->derived().template value<formed>(
            [&] { return formed(terms.formed(), request.bounds); });
        double& highest = request.vectors.report.frequency;
        highest = (std::min)(highest, a.derived().template value<double, size_constant<Order>>(
                                          [&] { return a.frequency(Order); }));
        return a.template propagate<State, Order, Space>(request, &terms);
    }

    /// Whether a series has cost as much as decomposing a dense A of size n would, and costs more
    /// in this step than that would.
    template <class Real>
    static bool repays_dense(const detail::propagator_request<Real>& request, detail::index n) {
        detail::linear_report& report = request.vectors.report;
        const auto size = static_cast<double>(n);
        if (n > 2000 || 200 * size * size > static_cast<double>(request.bounds.propagator_bytes)) {
            return false;
        }
        if (report.cost <= 20 * size * size) {
            report.review_at = 20 * size * size;
            return false;
        }
        return report.radius < detail::unknown_rate &&
               4 * static_cast<double>(detail::magnitude(request.h)) * report.radius > size;
    }

    template <class Scalar>
    using factor = detail::with_precision<Entry, detail::real_t<Scalar>>;

    template <class Scalar>
    const auto& form() const {
        using result = detail::mass_form_of<Scalar, factor<Scalar>>;
        return this->derived().template value<result>([&] { return result(this->data()); });
    }

    /// Their basis, or null, and the highest frequency.
    template <class Scalar, int Order, class Real>
    const auto& modes(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        using entry = factor<Scalar>;
        using result = std::pair<eigenbasis_ptr<Real>, double>;
        return this->derived().template value<result, std::pair<Scalar, size_constant<Order>>>(
            [&]() -> result {
                const mass_terms<Entry>& terms = this->data();
                const index d = terms.k.size();
                require_dense_room(20 * sizeof(entry), d, request.bounds);
                const auto found =
                    symmetric_modes(terms.template dense_mass<entry>(), as_dense<entry>(terms.k));
                if (!found) {
                    return {};
                }
                ++request.vectors.statistics->factorisations;
                if (!terms.c) {
                    const eigenbasis_ptr<Real> basis = two_sided_modes<Scalar>(*found, {}, {d, 1});
                    return {basis, basis->modes.frequency(Order)};
                }
                const auto basis = damped_modes<Scalar>(*found, as_dense<entry>(*terms.c));
                return {basis, basis ? basis->frequency(1) : 0};
            });
    }
};

namespace detail {

/// From the entries of M and C, either of which may be null, and K as the user gave it.
template <class MassEntry, class DampingEntry, class Stiffness>
auto make_mass_operator(const compressed<MassEntry>* m, const compressed<DampingEntry>* c,
                        const Stiffness& k, const limits& bounds) {
    using entry = common_entry<MassEntry, DampingEntry, given_entry<Stiffness>>;
    const auto copy = [](const auto* given) {
        return given != nullptr ? std::optional(converted<entry>(*given)) : std::nullopt;
    };
    return mass_operator<entry>(
        {copy(m), copy(c), read_matrix<entry>(k, "K"), is_eigen_dense<Stiffness>, bounds});
}

/// In place of either.
inline constexpr const compressed<float>* no_matrix = nullptr;

} // namespace detail

} // namespace boost_efcm

#endif
