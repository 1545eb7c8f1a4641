// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_LINEAR_CUTOFF_HPP
#define BOOST_EFCM_JACOBIAN_LINEAR_CUTOFF_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Newton's method cannot follow a rate such as sqrt(u_i) down to zero, where its slope has no
/// bound. So below a cutoff d, which is a tenth of the absolute tolerance, such an entry acts by
/// the chord
///
///     f(u_i) = f(d) + (u_i / d - 1) (f(d) - f(0)).
///
/// That moves the entry by less than d, and keeps linear invariants. The chord goes on below zero,
/// unless the flow really takes the entry there.
template <class Real, class Time>
class linear_cutoff {
    using request = step_request<Real, Time>;

public:
    bool is_empty() const { return m_sets.empty(); }

    /// Takes in that an iteration has failed. Now and then it looks for more such entries, among
    /// those within their tolerance of zero, and returns whether it has found any.
    bool doubt(const request& step, const pencil<Real>& matrices) {
        const index n = matrices.size();
        if (++m_failures % 4 != 0 || step.vectors.signed_entries() != n ||
            (matrices.mass && matrices.mass->entries.widths() != std::pair<index, index>(0, 0))) {
            return false;
        }
        m_cutoffs.resize(n, Real(0));
        std::vector<Real> tried(n, Real(0));
        for (index i = 0; i < n; ++i) {
            const Real abs = step.goal->step_abs * step.vectors.abs_share(i);
            if (m_cutoffs[i] == 0 && magnitude(step.vectors.read(vector_id::initial)[i]) < abs &&
                (!matrices.mass || matrices.mass->entries.at(i, i) > 0)) {
                tried[i] = abs / share;
            }
        }
        if (largest_entry(tried.data(), n) == 0 || !take_up(step, tried)) {
            return false;
        }
        m_pattern = matrices.jacobian;
        m_sets = disjoint_columns(m_pattern);
        return true;
    }

    /// out = f(t, u), within a step.
    void evaluate(const request& step, const Time& t, vector_id u, vector_id out) const {
        space<Real>& vectors = step.vectors;
        const index n = vectors.length(u);
        const Real* x = vectors.read(u);
        const Real* start = vectors.read(vector_id::initial);
        const auto is_cut = [&](index i) {
            return m_cutoffs[i] > 0 && x[i] < m_cutoffs[i] && start[i] > -share * m_cutoffs[i];
        };
        const scratch<Real> v(vectors, extent::state);
        const scratch<Real> at_cutoff(vectors, extent::state);
        const scratch<Real> at_zero(vectors, extent::state);
        for (index i = 0; i < n; ++i) {
            vectors.write(v)[i] = is_cut(i) ? m_cutoffs[i] : x[i];
        }
        call(step, t, v, at_cutoff);
        vectors.copy(out, at_cutoff);
        std::vector<Real> factors;
        std::vector<int> cut;
        for (const std::vector<int>& set : m_sets) {
            cut.clear();
            std::copy_if(set.begin(), set.end(), std::back_inserter(cut), is_cut);
            if (cut.empty()) {
                continue;
            }
            factors.assign(n, x[cut[0]] / m_cutoffs[cut[0]] - 1); // in case the pattern lacks a row
            for (const index j : cut) {
                vectors.write(v)[j] = 0;
                m_pattern.for_column(j, [&](index i, const Real& /*value*/) {
                    factors[i] = x[j] / m_cutoffs[j] - 1;
                });
            }
            call(step, t, v, at_zero);
            const Real* low = vectors.read(at_zero);
            for (const index j : cut) {
                if (x[j] < 0 && low[j] * static_cast<Real>(step.h) < 0) {
                    return call(step, t, u, out);
                }
                vectors.write(v)[j] = m_cutoffs[j];
            }
            for (index i = 0; i < n; ++i) {
                vectors.write(out)[i] += factors[i] * (vectors.read(at_cutoff)[i] - low[i]);
            }
        }
    }

private:
    static constexpr int share = 10; // the absolute tolerance over the cutoff

    static void call(const request& step, const Time& t, vector_id u, vector_id out) {
        ++step.statistics.g_calls;
        step.vectors.clear(out);
        step.system.function(step.vectors, u, out, t);
    }

    /// Takes up the `tried` cutoffs of the entries that are stiff there, and whose chords keep
    /// growing steeper toward zero, as those of powers up to 0.9 do. A rate that only saturates is
    /// followed as it is.
    bool take_up(const request& step, const std::vector<Real>& tried) {
        space<Real>& vectors = step.vectors;
        const auto n = static_cast<index>(tried.size());
        const auto slopes_at = [&](const Real& part) {
            const scratch<Real> v(vectors, extent::state);
            const scratch<Real> f(vectors, extent::state);
            for (index i = 0; i < n; ++i) {
                vectors.write(v)[i] =
                    tried[i] > 0 ? Real(part * tried[i]) : vectors.read(vector_id::initial)[i];
            }
            call(step, step.t, v, f);
            return std::vector<Real>(vectors.read(f), vectors.read(f) + n);
        };
        const std::vector<Real> at_zero = slopes_at(0);
        const std::vector<Real> nearest = slopes_at(Real(1e-6));
        const std::vector<Real> nearer = slopes_at(Real(1e-4));
        const std::vector<Real> at_cutoff = slopes_at(1);
        const auto h = static_cast<Real>(step.h);
        bool is_any = false;
        for (index i = 0; i < n; ++i) {
            const auto chord = [&](const std::vector<Real>& f, double part) {
                return Real(h * (at_zero[i] - f[i]) / Real(part));
            };
            if (tried[i] > 0 && chord(at_cutoff, 1) > tried[i] &&
                2 * chord(nearer, 1e-4) > 3 * chord(at_cutoff, 1) &&
                2 * chord(nearest, 1e-6) > 3 * chord(nearer, 1e-4)) {
                m_cutoffs[i] = tried[i];
                is_any = true;
            }
        }
        return is_any;
    }

    std::vector<Real> m_cutoffs; // zero for the other entries
    compressed<Real> m_pattern;
    std::vector<std::vector<int>> m_sets; // of its columns that share no row
    int m_failures = 0;
};

} // namespace boost_efcm::detail

#endif
