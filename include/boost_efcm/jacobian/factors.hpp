// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_FACTORS_HPP
#define BOOST_EFCM_JACOBIAN_FACTORS_HPP

#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/linalg/band/band_lu.hpp>
#include <boost_efcm/linalg/sparse/panel_lu.hpp>
#include <boost_efcm/linalg/sparse/sparse_lanes.hpp>
#include <boost_efcm/linalg/sparse/sparse_lu.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A complex factorisation for each pole. Those of a group are made at once, in vector lanes.
template <class Real>
class factors_by_poles : public shifted_factors<Real> {
public:
    bool factor(const shifts<Real>& step) override {
        step.counts.factorisations += step.table.stages / 2;
        m_table = &step.table;
        m_step = step.h;
        return factor_groups(step, groups_for<Real>(step.table.stages));
    }

    bool serves(const shifts<Real>& step) const override {
        return &step.table == m_table &&
               1024 * magnitude<Real>(step.h - m_step) <= magnitude(m_step);
    }

    void solve(const shifts<Real>& step, simd_pack<Real>* x) override {
        step.counts.solves += step.table.stages / 2;
        for (index g = 0; g < groups_for<Real>(step.table.stages); ++g) {
            solve_group(g, x + g * step.matrices.size());
        }
    }

    void filter(const shifts<Real>& step, simd_pack<Real>* x) override {
        ++step.counts.solves;
        solve_group(0, x);
    }

private:
    virtual bool factor_groups(const shifts<Real>& step, index groups) = 0;
    virtual void solve_group(index group, simd_pack<Real>* x) = 0;

    const radau_table<Real>* m_table = nullptr;
    Real m_step = 0;
};

/// On a band, or a full matrix of a small `Size`.
template <class Real, int Size = Eigen::Dynamic>
class band_factors_by_poles final : public factors_by_poles<Real> {
public:
    band_factors_by_poles(const shifts<Real>& step, index lower, index upper)
        : m_lower(lower), m_upper(upper) {
        const auto full = static_cast<double>((std::min)(lower + upper, step.matrices.size() - 1));
        this->costs = {60 + 6 * full + static_cast<double>(lower * upper), 30 + 3 * full};
        this->name = "shifted solves";
    }

private:
    bool factor_groups(const shifts<Real>& step, index groups) override {
        const index n = step.matrices.size();
        for (index g = 0; g < groups; ++g) {
            if (g == static_cast<index>(m_groups.size())) {
                require_memory(static_cast<double>(band_lu<Real>::height(n, m_lower, m_upper)) *
                                   static_cast<double>(n) *
                                   static_cast<double>(sizeof(simd_pack<Real>) * groups),
                               n, step.bounds,
                               "give a narrower band, which may leave out weak couplings");
                m_groups.emplace_back(n, m_lower, m_upper);
            }
            if (!m_groups[g].factor([&](index j, auto add) { step.for_column(g, j, add); })) {
                return false;
            }
        }
        return true;
    }

    void solve_group(index group, simd_pack<Real>* x) override { m_groups[group].solve(x); }

    index m_lower;
    index m_upper;
    std::vector<band_lu<Real, Size>> m_groups;
};

/// On the pattern of a real factorisation, which is made anew when its pivots no longer do.
template <class Real>
class sparse_factors_by_poles final : public factors_by_poles<Real> {
public:
    /// The factors will have about `fill` entries for each unknown, in this order of elimination.
    sparse_factors_by_poles(std::vector<int> order, double fill) : m_shape(std::move(order)) {
        this->costs = {60 + fill * (12 + fill), 20 + 4 * fill};
        this->name = "sparse shifted solves";
    }

private:
    bool factor_groups(const shifts<Real>& step, index groups) override {
        if (m_shape.is_regular() && growth(step, groups) <= 1) {
            return true;
        }
        return m_shape.analyse(step.matrices.shifted(step.sigma()), 0, step.bounds) &&
               is_finite(growth(step, groups));
    }

    Real growth(const shifts<Real>& step, index groups) {
        m_sizes.assign(step.matrices.size(), (std::numeric_limits<Real>::min)());
        for (index j = 0; j < step.matrices.size(); ++j) {
            step.for_column(
                0, j, [&](index i, const simd_pack<Real>& x) { m_sizes[i] += x.first_size(); });
        }
        m_groups.resize(groups);
        Real worst = 0;
        for (index g = 0; g < groups; ++g) {
            worst =
                larger(worst, m_groups[g].factor(m_shape, m_sizes.data(), [&](index j, auto add) {
                    step.for_column(g, j, add);
                }));
        }
        return worst;
    }

    void solve_group(index group, simd_pack<Real>* x) override {
        m_groups[group].solve(m_shape, x);
    }

    sparse_lu<Real> m_shape;
    std::vector<sparse_lanes<Real>> m_groups;
    std::vector<Real> m_sizes; // of the rows
};

/// One real factorisation of B = sigma M - J, which is a sixteenth of the work of four complex ones
/// and serves a range of steps. With Y = sigma B^-1 M and mu = pole / (h sigma),
///
///     (pole M - h J)^-1 = (1 + (mu - 1) Y)^-1 B^-1 / h.
///
/// The eigenvalues of Y run from 0, for stiff modes, to 1, for slow ones. Richardson's iteration
/// gives a polynomial in Y that is exact at both, and at a point between.
template <class Real>
class factors_by_one_shift final : public shifted_factors<Real> {
    using lanes = simd_pack<Real>;

public:
    /// The factors will have about `fill` entries for each unknown, in this order of elimination.
    factors_by_one_shift(std::vector<int> order, double fill) : m_order(std::move(order)) {
        this->costs = {300 + fill * (12 + fill / 12), exact_at.size() * (60 + 1.5 * fill), 0.1};
        this->name = "sparse solves with one shift";
    }

    /// The pivots lie on the diagonal until that fails.
    bool factor(const shifts<Real>& step) override {
        ++step.counts.factorisations;
        const compressed<Real> b = step.matrices.shifted(m_sigma = step.sigma());
        const std::vector<int> places = places_in(m_order);
        if (!m_factors) {
            m_factors.emplace(b, places, places, step.bounds);
        }
        bool is_regular = m_factors->factor(b);
        if (sparse_lu<Real> pivoted(m_order); !is_regular && pivoted.analyse(b, 0, step.bounds)) {
            is_regular = m_factors.emplace(b, pivoted.places(), places, step.bounds).factor(b);
        }
        return is_regular;
    }

    bool serves(const shifts<Real>& step) const override {
        const auto ratio = static_cast<double>(Real(m_sigma / step.sigma()));
        return ratio >= 1.0 / 3 && ratio <= 3;
    }

    void solve(const shifts<Real>& step, lanes* x) override {
        const pencil<Real>& matrices = step.matrices;
        const lanes one = lanes::all(1);
        m_residual.resize(matrices.size());
        m_image.resize(matrices.mass ? matrices.size() : 0);
        lanes* residual = m_residual.data();
        for (const lanes& poles : step.table.poles) {
            const lanes excess = poles * Real(1 / (step.h * m_sigma)) + one * Real(-1); // mu - 1
            lanes share = one;
            m_factors->solve([x](index i) { return x[i]; },
                             [=, by = Real(1 / step.h)](index i, const lanes& b) {
                                 x[i] = residual[i] = b * by;
                             });
            for (std::size_t j = 1; j < exact_at.size(); ++j) {
                const lanes left = share * excess;
                share = (one + excess * Real(exact_at[j])).inverse();
                if (matrices.mass) {
                    matrices.weigh(residual, m_image.data());
                }
                m_factors->solve(
                    [from = matrices.mass ? m_image.data() : residual](index i) { return from[i]; },
                    [=, y = Real(exact_at[j - 1]), by = Real(-m_sigma)](index i,
                                                                        const lanes& image) {
                        residual[i] = left * (residual[i] * y + image * by);
                        x[i] = x[i].plus_product(share, residual[i]);
                    });
            }
            step.counts.solves += exact_at.size();
            x += matrices.size();
        }
    }

    void filter(const shifts<Real>& step, lanes* x) override {
        ++step.counts.solves;
        m_factors->solve([x](index i) { return x[i]; },
                         [x, by = Real(1 / step.h)](index i, const lanes& b) { x[i] = b * by; });
    }

private:
    static constexpr std::array<double, 3> exact_at{0, 0.65, 1};

    std::vector<int> m_order;
    std::optional<panel_lu<Real>> m_factors;
    Real m_sigma = 0;
    std::vector<lanes> m_residual;
    std::vector<lanes> m_image;
};

/// The most entries for each unknown in factors that are made for each pole.
inline constexpr int most_fill = 40;

template <class Real>
using factors_maker = boxed<shifted_factors<Real>> (*)(const shifts<Real>&, std::vector<int>&);

/// The factors that suit a pencil's pattern, which are then to be made for this step. `Size` is its
/// size, if that is small and known. An `order` of elimination is found if it is needed and empty.
/// The first that fits is taken:
///
/// 1. a band, if it is narrow, or not wide and mostly full;
/// 2. a sparse factorisation for each pole, if that fills in little;
/// 3. one for a real shift.
template <class Real, int Size>
boxed<shifted_factors<Real>> factors_for(const shifts<Real>& step,
                                         [[maybe_unused]] std::vector<int>& order) {
    using made = boxed<shifted_factors<Real>>;
    if constexpr (Size != Eigen::Dynamic) {
        return made::template make<band_factors_by_poles<Real, Size>>(step, Size - 1, Size - 1);
    } else {
        const pencil<Real>& matrices = step.matrices;
        auto [lower, upper] = matrices.jacobian.widths();
        if (matrices.mass) {
            lower = (std::max)(lower, matrices.mass->entries.widths().first);
            upper = (std::max)(upper, matrices.mass->entries.widths().second);
        }
        const index n = matrices.size();
        const index width = (std::min)(lower + upper, n);
        if (width <= 12 || (width <= most_fill && 2 * matrices.jacobian.entries() >= width * n)) {
            return made::template make<band_factors_by_poles<Real>>(step, lower, upper);
        }
        const compressed<char> pattern = symmetric_pattern(n, [&](auto link) {
            for (index j = 0; j < n; ++j) {
                step.for_column(0, j,
                                [&](index i, const simd_pack<Real>& /*value*/) { link(i, j); });
            }
        });
        if (order.empty()) {
            order = order_for_symmetric(pattern);
        }
        const auto size = static_cast<double>(n);
        const double most =
            (std::min)(double{most_fill}, static_cast<double>(step.bounds.propagator_bytes) /
                                                  (size * sizeof(simd_pack<Real>) *
                                                   groups_for<Real>(most_radau_stages<Real>)) -
                                              2);
        const double fill =
            2 *
            count_fill(pattern, order,
                       static_cast<double>(step.bounds.propagator_bytes) / sizeof(Real)) /
            size;
        if (fill <= most) {
            return made::template make<sparse_factors_by_poles<Real>>(order, fill);
        }
        return made::template make<factors_by_one_shift<Real>>(order, fill);
    }
}

/// Factors that are made anew only when the pencil has changed, or they do not serve the step.
template <class Real>
class kept_factors {
public:
    explicit kept_factors(factors_maker<Real> make = factors_for<Real, Eigen::Dynamic>)
        : m_make(make) {}

    shifted_factors<Real>& operator*() const { return *m_factors; }
    pencil_costs costs() const { return m_factors ? m_factors->costs : pencil_costs(); }

    /// Chooses their kind, and so their costs.
    void lay_out(const shifts<Real>& step) {
        const index entries = step.matrices.jacobian.entries();
        if (std::exchange(m_entries, entries) != entries || !m_factors) {
            m_factors = {};
            m_is_regular = false;
            if (4 * entries > 5 * m_ordered) { // an order costs as much as many factorisations
                m_order.clear();
                m_ordered = entries;
            }
            m_factors = m_make(step, m_order);
        }
    }

    /// Makes them serve a step, and returns whether they are regular.
    bool factorise(const shifts<Real>& step) {
        lay_out(step);
        if (std::exchange(m_version, step.matrices.version) != step.matrices.version ||
            !m_is_regular || !m_factors->serves(step)) {
            ++step.counts.propagators_built;
            m_is_regular = m_factors->factor(step);
        }
        step.counts.way = m_factors->name;
        return m_is_regular;
    }

private:
    factors_maker<Real> m_make;
    boxed<shifted_factors<Real>> m_factors;
    index m_entries = 0; // of the Jacobian, whose pattern only grows
    std::vector<int> m_order;
    index m_ordered = 0; // the entries for which that was found
    std::size_t m_version = 0;
    bool m_is_regular = false;
};

} // namespace boost_efcm::detail

#endif
