// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_DENSE_CHOICE_HPP
#define BOOST_EFCM_PROPAGATOR_DENSE_CHOICE_HPP

#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/dense/matrix.hpp>
#include <boost_efcm/propagator/modal/block_basis.hpp>
#include <boost_efcm/propagator/modal/unitary_basis.hpp>
#include <boost_efcm/propagator/rational/solves.hpp>

#include <memory>
#include <type_traits>
#include <vector>

namespace boost_efcm::detail {

/// Up to this size an eigenbasis saves no time in fixed steps.
constexpr bool may_be_large(index size) {
    return size == Eigen::Dynamic || size > 16;
}

inline void require_dense_room(double bytes_an_entry, index d, const limits& bounds) {
    require_memory(bytes_an_entry * static_cast<double>(d) * static_cast<double>(d), d, bounds,
                   "give A as a sparse, matrix-free or FFT operator");
}

/// What the eigenvectors of a dense A of size n and the first tables cost, in loops over a state.
template <class Entry>
double decomposition_cost(index n, bool is_normal) {
    return (is_normal ? 18 : 45) * width<Entry> * static_cast<double>(n) * static_cast<double>(n);
}

template <class Entry>
outlook dense_outlook(const matrix<Entry>& a, structure kind, int order, double frequency) {
    if (kind == structure::diagonal || a.rows() == 0) {
        return {};
    }
    const auto damping = static_cast<double>(a.diagonal().real().maxCoeff());
    const bool starts_by_solves = order == 1 && kind == structure::general && !is_complex<Entry> &&
                                  may_be_large(a.rows()) && is_diffusive(frequency, damping);
    return {decomposition_cost<Entry>(a.rows(), kind != structure::general) /
                (starts_by_solves ? 5 : 1) / order,
            order == 1 ? (std::max)(frequency, damping) : frequency,
            width<Entry> * static_cast<double>(a.rows()) / (3 * order)};
}

/// The graded form of an A that was formed from these `terms`, or null if there are none.
template <class Entry>
graded_ptr<Entry> graded_form_of(const dense_terms<Entry>* terms, const derived_store& derived) {
    return terms == nullptr ? nullptr : derived.value<graded_ptr<Entry>>([&] {
        return std::make_shared<const graded_form<Entry>>(*terms);
    });
}

/// The `Basis` that `decompose(a)` gives the first time. An adjoint takes that of its original.
template <class Basis, class Entry, class Decompose>
std::shared_ptr<const Basis> basis_of(const matrix<Entry>& a, const derived_store& derived,
                                      Decompose decompose) {
    return derived.get<Basis>([&]() -> cached_ptr {
        if (derived.original == nullptr) {
            return decompose(a);
        }
        const auto made = std::make_shared<Basis>(
            *derived.original->get<Basis>([&] { return decompose(adjoint_of(a)); }));
        made->make_adjoint();
        return made;
    });
}

/// What a step asks of a decomposition of A, and the largest entry that the decomposition sees.
struct demand {
    double accuracy;
    double largest;
};

/// A is balanced first. So where entries have tolerances of their own, and perhaps units, errors
/// count in the units that balance it. It is balanced only down to its largest diagonal entry,
/// since more would hide errors and not lower its norm.
template <class Scalar, class Entry>
demand demand_of(const propagator_request<real_t<Scalar>>& request, const derived_store& derived,
                 const matrix<Entry>& a, bool is_graded) {
    using real = real_t<Scalar>;
    const demand plain{relative_accuracy<Scalar>(request),
                       static_cast<double>(largest_entry(a.data(), a.size()))};
    if (!request.vectors.abs_shares || is_graded) {
        return plain;
    }
    const auto& [units, largest] = derived.value<std::pair<std::vector<real>, real>>([&] {
        auto b = converted<with_precision<Entry, real>>(a);
        std::vector<real> scale = balance(panel_of(b), largest_diagonal_entry(b));
        return std::pair{std::move(scale), largest_entry(b.data(), b.size())};
    });
    return {(std::max)(plain.accuracy, relative_accuracy<Scalar>(request, units)),
            static_cast<double>(largest)};
}

/// Shifted solves with the Hessenberg form of a real A that oscillates up to `frequency`, or
/// null.
template <class Scalar, class Entry, int Order>
propagator_ptr<real_t<Scalar>>
by_hessenberg([[maybe_unused]] const propagator_request<real_t<Scalar>>& request,
              [[maybe_unused]] const propagator_cache& cache,
              [[maybe_unused]] const derived_store& derived,
              [[maybe_unused]] const matrix<Entry>& a, [[maybe_unused]] const demand& wanted,
              [[maybe_unused]] double frequency) {
    using real = real_t<Scalar>;
    if constexpr (Order == 1 && !is_complex<Entry>) {
        // A rotation spreads the rounding errors of the largest entries over all modes.
        const double rounding =
            static_cast<double>(epsilon<real>() * magnitude(request.h)) * wanted.largest;
        if (rounding <= wanted.accuracy &&
            suits_shifted_solves(request, wanted.accuracy, frequency)) {
            return by_shifted_solves(request, cache, derived.get<band_form<real>>([&] {
                ++request.vectors.statistics->factorisations;
                return hessenberg_form(converted<real>(a));
            }));
        }
    }
    return nullptr;
}

/// The solvers for any dense A that are good only to a tolerance, but decompose it just once. Its
/// eigenvectors make the cheapest steps. Its Hessenberg form takes a tenth of their set-up, so a
/// large diffusive A begins with that, until the run has cost as much; and it serves where they are
/// ill-conditioned. Null if neither will do.
template <class Scalar, class Entry, int Order>
propagator_ptr<real_t<Scalar>>
by_decomposition(const propagator_request<real_t<Scalar>>& request, const propagator_cache& cache,
                 const derived_store& derived, const matrix<Entry>& a,
                 const dense_terms<Entry>* terms) {
    using factor = with_precision<Entry, real_t<Scalar>>;
    using basis = block_basis<Scalar, Entry>;
    if (a.rows() == 0 || has_faint_imaginary_part(a.data(), a.size())) {
        return nullptr;
    }
    require_dense_room(12 * sizeof(factor), a.rows(), request.bounds);
    linear_report& report = request.vectors.report;
    const demand wanted = demand_of<Scalar>(request, derived, a, terms != nullptr);
    // Hessenberg's form mixes the columns. Its errors in q'' would grow as t^2 in q.
    const bool is_first_order = Order == 1 && (terms == nullptr || !terms->is_damped());
    const auto damping = static_cast<double>(a.diagonal().real().maxCoeff());
    if (const double set_up = 20 * static_cast<double>(a.size());
        is_first_order && report.cost <= set_up) {
        const double frequency =
            derived.value<double, size_constant<1>>([&] { return frequency_bound(a, 1); });
        if (auto found = may_be_large(a.rows()) && is_diffusive(frequency, damping)
                             ? by_hessenberg<Scalar, Entry, Order>(request, cache, derived, a,
                                                                   wanted, frequency)
                             : nullptr) {
            report.review_at = report.beyond = set_up;
            report.longest = widest_phase / (frequency + 1e-100);
            return found;
        }
    }
    const graded_ptr<Entry> graded = graded_form_of(terms, derived);
    const auto found = basis_of<basis>(a, derived, [&](const matrix<Entry>& given) {
        ++request.vectors.statistics->factorisations;
        return graded ? std::make_shared<basis>(*graded) : std::make_shared<basis>(given);
    });
    const auto h = static_cast<double>(magnitude(request.h));
    double longest = 0; // step for which they are accurate enough, as far as the next may reach
    for (double tried = h; tried < 2000 * h && found->error(tried, Order) <= wanted.accuracy;
         tried *= 2) {
        longest = tried;
    }
    const auto hold_to = [&](double length) { // past it come matrix functions
        report.longest =
            (std::max)(length, is_first_order ? widest_phase / (found->frequency() + 1e-100) : 0);
        report.beyond =
            10 * static_cast<double>(request.method.inputs() * request.method.inputs() * a.size());
    };
    if (longest > 0) {
        if constexpr (Order == 1) {
            report.frequency = found->frequency();
        }
        hold_to(longest);
        return by_modes<real_t<Scalar>, Order, true>(request, cache, found);
    }
    // Their errors add up where A oscillates, so a small one then takes matrix functions.
    const bool suits_solves =
        is_first_order && (may_be_large(a.rows()) || is_diffusive(found->frequency(), damping));
    auto solves = suits_solves ? by_hessenberg<Scalar, Entry, Order>(request, cache, derived, a,
                                                                     wanted, found->frequency())
                               : nullptr;
    if (solves) {
        hold_to(0);
    }
    return solves;
}

/// Chooses the solver for a dense A of this `kind`, which may have been formed from
/// `terms`. Unless it `MayBeLarge`, the solvers for large ones are not even compiled.
template <class Scalar, class Entry, int Order, bool MayBeLarge>
propagator_ptr<real_t<Scalar>>
dense_propagator(const propagator_request<real_t<Scalar>>& request, const propagator_cache& cache,
                 const derived_store& derived, const std::shared_ptr<const matrix<Entry>>& a,
                 structure kind, const dense_terms<Entry>* terms) {
    using real = real_t<Scalar>;
    constexpr bool may_decompose = MayBeLarge && std::is_floating_point_v<real>;
    const index d = a->rows();
    if (kind == structure::diagonal) {
        constexpr bool may_be_complex = may_decompose || is_complex<Scalar>;
        return by_modes<real, Order, may_be_complex>(
            request, cache, derived.get<eigenbasis<real>, Scalar>([&] {
                return diagonal_basis<Scalar>(a->data(), d, d + 1);
            }));
    }
    if constexpr (may_decompose) {
        if (kind != structure::general && may_be_large(d)) {
            return by_modes<real, Order, true>(
                request, cache,
                basis_of<unitary_basis<Scalar>>(*a, derived, [&](const matrix<Entry>& given) {
                    require_dense_room((kind == structure::hermitian ? 5 : 8) * sizeof(Scalar), d,
                                       request.bounds);
                    ++request.vectors.statistics->factorisations;
                    return std::make_shared<unitary_basis<Scalar>>(converted<Scalar>(given), kind);
                }));
        }
        if (!request.is_exact()) {
            if (auto found =
                    by_decomposition<Scalar, Entry, Order>(request, cache, derived, *a, terms)) {
                return found;
            }
        }
    }
    return by_matrices<Scalar, Entry>(request, cache, a, graded_form_of(terms, derived));
}

} // namespace boost_efcm::detail

#endif
