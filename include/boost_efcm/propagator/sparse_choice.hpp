// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SPARSE_CHOICE_HPP
#define BOOST_EFCM_PROPAGATOR_SPARSE_CHOICE_HPP

#include <boost_efcm/linalg/sparse/graph.hpp>
#include <boost_efcm/propagator/modal/block_basis.hpp>
#include <boost_efcm/propagator/modal/repeated_basis.hpp>
#include <boost_efcm/propagator/rational/solves.hpp>
#include <boost_efcm/propagator/sparse_solver.hpp>

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Chooses the solver for a sparse A that is not small. The first that fits is taken:
///
/// 1. the eigenvectors of its blocks, if those are small;
/// 2. shifted solves, if it is a narrow band in some order, and damps more than it oscillates;
/// 3. shift-and-invert Krylov spaces, if it is diffusive and they cost less than the next;
/// 4. products with A.
///
/// The first two need A itself, and the second a single column.
template <class Scalar, class Entry, int Order>
class sparse_choice {
    using real = real_t<Scalar>;
    using factor = with_precision<Entry, real>;
    using solver = sparse_solver<Scalar, Entry>;
    using inverse = shifted_inverse<factor>;

public:
    sparse_choice(const propagator_request<real>& request, const propagator_cache& cache,
                  const derived_store& derived,
                  const std::shared_ptr<const sparse_matrix<Entry>>& a,
                  const sparse_frame<real, Entry>& frame)
        : m_request(request), m_cache(cache), m_derived(derived), m_a(a), m_frame(frame),
          m_length(static_cast<double>(magnitude(request.h))) {}

    propagator_ptr<real> choose() const {
        const bool has_short_recurrence =
            !m_frame.weights && (m_a->kind.is_hermitian() || m_a->kind.is_skew());
        typename solver::given with{
            m_a,
            m_frame,
            {m_request.bounds, m_request.is_exact(), has_short_recurrence, m_frame.cost(*m_a)}};
        // Up to this |h A|, a Krylov space of A is as small as one of its inverse.
        bool inverts = m_length * m_frame.norm(*m_a) > 30;
        if constexpr (std::is_floating_point_v<real>) {
            const double accuracy = (std::max)(relative_accuracy<Scalar>(m_request),
                                               20.0 * static_cast<double>(epsilon<real>()));
            propagator_ptr<real> found =
                m_frame.weights || m_frame.shape.by_rows ? nullptr : by_blocks(accuracy);
            if constexpr (Order == 1 && !is_complex<Entry>) {
                found = found || m_request.is_exact() || m_frame.weights || m_frame.shape.cols != 1
                            ? found
                            : by_band(accuracy);
            }
            if (found) {
                return found;
            }
            if (!m_request.is_exact()) {
                with.spectrum = spectrum();
                inverts = Order == 1 && repays_inverse(*with.spectrum);
            }
        }
        if constexpr (Order == 1) {
            if (inverts) {
                invert(with);
            }
        }
        return std::make_shared<action_propagator<Scalar, solver, typename solver::given>>(
            m_request, std::move(with));
    }

private:
    static constexpr std::size_t largest_block = 32;
    static constexpr index widest_band = 48;

    auto links() const {
        return [this](auto link) {
            m_a->for_each([&](index i, index j, const Entry& /*entry*/) { link(i, j); });
        };
    }

    propagator_ptr<real> by_blocks(double accuracy) const {
        using basis = block_basis<Scalar, Entry>;
        const auto found = m_derived.get<basis>([&]() -> cached_ptr {
            const auto sets = coupled_sets(m_a->entries.rows(), links());
            if (std::any_of(sets.begin(), sets.end(),
                            [](const auto& set) { return set.size() > largest_block; }) ||
                has_faint_imaginary_part(m_a->entries.valuePtr(), m_a->entries.nonZeros())) {
                return nullptr;
            }
            ++m_request.vectors.statistics->factorisations;
            return std::make_shared<basis>(sets, [&](const std::vector<index>& set) {
                const auto size = static_cast<index>(set.size());
                return tabulate<factor>(size, size, [&](index i, index j) {
                    return m_a->entries.coeff(set[i], set[j]);
                });
            });
        });
        if (!found || found->error(m_length, Order) > accuracy) {
            return nullptr;
        }
        std::size_t built = 0;
        return by_modes<real, Order, true>(
            m_request, m_cache,
            m_frame.shape.cols == 1
                ? eigenbasis_ptr<real>(found)
                : m_cache.get<repeated_basis<real>>(
                      {nullptr, found.get(), static_cast<std::size_t>(m_frame.shape.cols)}, 0.0,
                      m_request.bounds.cache_bytes, built, [&] {
                          return std::make_shared<repeated_basis<real>>(found, m_frame.shape.cols);
                      }));
    }

    propagator_ptr<real> by_band(double accuracy) const {
        const double frequency =
            m_derived.value<double, sparse_matrix<Entry>>([&] { return m_a->frequency(); });
        if (!is_diffusive(frequency, m_a->damping) ||
            !suits_shifted_solves(m_request, accuracy, frequency)) {
            return nullptr;
        }
        return by_shifted_solves(m_request, m_cache,
                                 m_derived.get<band_form<real>>([&] { return banded(); }));
    }

    /// In the given order of the unknowns, or in one that makes the band narrower.
    std::shared_ptr<const band_form<real>> banded() const {
        const index n = m_a->entries.rows();
        std::vector<index> place(n);
        const auto widths = [&](const std::vector<index>& order) {
            for (index i = 0; i < n; ++i) {
                place[order[i]] = i;
            }
            std::pair<index, index> found;
            links()([&](index i, index j) {
                found = {(std::max)(found.first, place[i] - place[j]),
                         (std::max)(found.second, place[j] - place[i])};
            });
            return found;
        };
        const auto total = [](const std::pair<index, index>& band) {
            return band.first + band.second;
        };
        auto form = std::make_shared<band_form<real>>();
        std::vector<index> given(n);
        std::iota(given.begin(), given.end(), 0);
        if (const index as_given = total(widths(given)); as_given > 4) {
            form->order = banding_order(n, links());
            form->order.resize(total(widths(form->order)) < as_given ? n : 0);
        }
        if (total(widths(form->order.empty() ? given : form->order)) <= widest_band) {
            form->entries = assembled<real>(n, [&](auto add) {
                m_a->for_each([&](index i, index j, const Entry& entry) {
                    add(place[i], place[j], scalar_cast<real>(entry));
                });
            });
        }
        return form;
    }

    ellipse spectrum() const {
        return m_derived.value<ellipse, std::pair<Scalar, size_constant<Order>>>([&] {
            const index n = m_a->entries.rows();
            sparse_frame<real, Entry> column = m_frame;
            column.shape = {};
            const auto multiply = [&](const Scalar* x, const real& scale, Scalar* out) {
                ++m_request.vectors.statistics->products;
                column.multiply(*m_a, x, scale, out, false);
            };
            const auto whole = as_first_order<Scalar>(multiply, n);
            return enclosure<Scalar>(Order == 1 ? product_ref<Scalar>(multiply) : whole, Order * n,
                                     {})
                .find();
        });
    }

    bool has_hermitian_shifts() const {
        return m_frame.m ? m_frame.m->kind.is_hermitian() && m_frame.k->kind.is_hermitian()
                         : m_a->kind.is_hermitian();
    }

    /// A Krylov space takes about a dozen solves, and as much again is allowed for the factors.
    bool repays_inverse(const ellipse& around) const {
        const double series = around.terms(m_length, 12, 8) * (m_frame.cost(*m_a) + 12);
        if (around.shape < 0.8 || series < 24 * inverse::cost_for(10)) {
            return false;
        }
        const double entries = m_derived.value<double, inverse>([&] {
            return factor_entries(Eigen::SparseMatrix<factor>(m_a->entries.template cast<factor>()),
                                  has_hermitian_shifts(), 0);
        });
        return entries * inverse::entry_bytes <=
                   static_cast<double>(m_request.bounds.propagator_bytes) &&
               series > 24 * inverse::cost_for(entries / static_cast<double>(m_a->entries.rows()));
    }

    /// The shift matters little, so steps within a factor of 4 share one: h / 12 to h / 3.
    void invert(typename solver::given& with) const {
        const work_t<real> length = magnitude(m_request.h);
        work_t<real> gamma = 1;
        for (; 3 * gamma > length; gamma /= 4) {
        }
        for (; 12 * gamma <= length; gamma *= 4) {
        }
        gamma *= m_request.h > 0 ? 1 : -1;
        with.pole = static_cast<real>(work_t<real>(m_request.h / gamma));
        const limits& bounds = m_request.bounds;
        const auto found = m_cache.get<inverse>(
            {nullptr, nullptr, bounds.propagator_bytes}, gamma, bounds.cache_bytes,
            m_request.built(), [&] {
                ++m_request.vectors.statistics->factorisations;
                using sparse = Eigen::SparseMatrix<factor>;
                return std::make_shared<inverse>(
                    m_frame.m ? sparse(m_frame.m->entries.template cast<factor>()) : sparse(),
                    (m_frame.m ? m_frame.k : m_a)->entries.template cast<factor>(),
                    static_cast<real>(gamma), has_hermitian_shifts(), bounds);
            });
        if (m_request.is_exact()) { // a controller can shorten its steps to suit products
            require_memory(found->needed_bytes(), m_a->entries.rows(), bounds,
                           "give A through matrix_free, which needs no factorisation");
        }
        with.inverse = found->is_usable() ? found : nullptr;
    }

    const propagator_request<real>& m_request;
    const propagator_cache& m_cache;
    const derived_store& m_derived;
    const std::shared_ptr<const sparse_matrix<Entry>>& m_a;
    const sparse_frame<real, Entry>& m_frame;
    double m_length;
};

template <class Scalar, class Entry, int Order>
propagator_ptr<real_t<Scalar>>
sparse_propagator(const propagator_request<real_t<Scalar>>& request, const propagator_cache& cache,
                  const derived_store& derived,
                  const std::shared_ptr<const sparse_matrix<Entry>>& a,
                  const sparse_frame<real_t<Scalar>, Entry>& frame) {
    return sparse_choice<Scalar, Entry, Order>(request, cache, derived, a, frame).choose();
}

} // namespace boost_efcm::detail

#endif
