// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_DIAGNOSIS_HPP
#define BOOST_EFCM_ERROR_DIAGNOSIS_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <array>
#include <iomanip>
#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace boost_efcm::detail {

/// The reals of x that this process holds, or none if they have no fixed order.
template <class Real>
std::vector<Real> reals_in(space<Real>& vectors, vector_id x) {
    std::vector<Real> room;
    const index count = vectors.length(x) > 0 ? vectors.length(x) : vectors.signed_entries();
    const Real* first = vectors.length(x) > 0 ? vectors.read(x) : vectors.gather(x, room);
    return {first, first + count};
}

/// The entry in which d is largest beside the tolerances of a step to u1, or beside a common
/// `unit`, or is not finite; -1 if the entries have no order. Those of a shared state are counted
/// through all processes.
template <class Real, class Time>
index largest_entry_of(const step_request<Real, Time>& step, vector_id d, vector_id u1,
                       const std::common_type_t<Real>& unit = 0) {
    space<Real>& vectors = step.vectors;
    const auto all = [&](const std::optional<vector_id>& x) {
        return x ? reals_in(vectors, *x) : std::vector<Real>();
    };
    const std::array of{all(d), all(vector_id::initial), all(u1), all(vectors.abs_shares),
                        all(vectors.rel_shares)};
    const auto count = static_cast<index>(of[0].size());
    Real largest = -1;
    index place = -1;
    for (index i = 0; i < count; ++i) {
        const index first = i & -vectors.entry_width;
        const index last = first + vectors.entry_width - 1;
        const auto size_in = [&](int k) {
            return of[k].empty() ? Real(1)
                                 : larger(magnitude(of[k][first]), magnitude(of[k][last]));
        };
        const Real allowed =
            unit > 0 ? unit
                     : step.goal->step_abs * size_in(3) +
                           step.goal->step_rel * size_in(4) * larger(size_in(1), size_in(2));
        const Real ratio = !is_finite(of[0][i])
                               ? (std::numeric_limits<Real>::max)()
                               : std::min<Real>(magnitude(of[0][i]) /
                                                    (allowed + (std::numeric_limits<Real>::min)()),
                                                (std::numeric_limits<Real>::max)() / 2);
        place = ratio > largest ? i : place;
        largest = ratio > largest ? ratio : largest;
    }
    const index before = vectors.processes().before(count);
    Real overall = largest;
    vectors.processes().maximum(&overall, 1);
    auto found = Real(static_cast<double>(
        place >= 0 && largest == overall ? (before + place) / vectors.entry_width : -1));
    vectors.processes().maximum(&found, 1);
    return static_cast<index>(static_cast<double>(found));
}

/// The size of entry i of x, or of the largest if i is -1.
template <class Real>
Real size_at(space<Real>& vectors, vector_id x, index i) {
    if (i < 0) {
        return vectors.norm(x);
    }
    const std::vector<Real> reals = reals_in(vectors, x);
    const index first =
        i * vectors.entry_width - vectors.processes().before(static_cast<index>(reals.size()));
    Real size = first >= 0 && first < static_cast<index>(reals.size())
                    ? largest_entry(&reals[first], vectors.entry_width)
                    : Real(0);
    vectors.processes().maximum(&size, 1);
    return size;
}

inline std::string entry_name(index i) {
    return i < 0 ? "an entry" : message("entry ", i);
}

/// change = f at the state `initial` and that time, less the value `known`. Returns its size.
template <class Real, class Time>
Real change_in_t(const step_request<Real, Time>& step, const Time& time, vector_id known,
                 vector_id change) {
    step.vectors.clear(change);
    step.f(time, vector_id::initial, change);
    step.vectors.mix(change, 1, change, -1, known);
    return step.vectors.norm(change);
}

/// Whether f jumps with t within a `span` after the start of a step, where it is `now`. It leaves
/// the difference in `change`.
template <class Real, class Time>
bool jumps_with_t(const step_request<Real, Time>& step, const Time& span, vector_id now,
                  vector_id change) {
    const Time later = step.h > 0 ? Time(step.t + span) : Time(step.t - span);
    return 64 * change_in_t(step, later, now, change) > step.vectors.norm(now);
}

/// Finds out why a step has failed, from the right-hand side at its start and just after, and
/// throws a convergence_error that says so.
template <class Real, class Time>
class diagnosis {
public:
    /// For the step to u1, whose error is largest in that `entry`, if that is known.
    diagnosis(const step_request<Real, Time>& step, vector_id u1, index entry = -1)
        : m_step(step), m_vectors(step.vectors), m_end(u1), m_f(m_vectors, extent::state),
          m_entry(entry) {
        m_vectors.clear(m_f);
        step.f(step.t, vector_id::initial, m_f);
        if (m_entry < 0 || !m_vectors.finite(m_f)) {
            m_entry = largest_entry_of(step, m_f, vector_id::initial);
        }
    }

    /// For a step of the caller's size.
    [[noreturn]] void fail_fixed(outcome end) {
        if (end == outcome::not_finite) {
            require_finite_start();
            const index i = m_vectors.finite(m_end)
                                ? m_entry
                                : largest_entry_of(m_step, m_end, vector_id::initial);
            fail("the result is not finite (NaN or infinite) in ", entry_name(i),
                 "; take a smaller step", sign_of_a());
        }
        if (end == outcome::too_slow) {
            fail("the stage iteration did not converge in ", m_step.goal->options.max_sweeps,
                 " sweeps; take a smaller step, or raise stage_options::max_sweeps");
        }
        fail("the stage iteration diverged; take a smaller step, or ",
             has_a() ? "move the stiff terms of g into A" : "adaptive_efcm", sign_of_a());
    }

    /// For a run that has met a limit, in a step that ended so.
    [[noreturn]] void fail_at_limit(const step_result& result, const std::string& limit) {
        require_finite_start();
        if (result.is_good() && !m_step.goal->is_planned) {
            fail(limit, "; max_dt or the driver has set this step, or a listed jump has");
        }
        if (result.end == outcome::done) {
            fail(limit, "; ", entry_name(m_entry), " holds it back, with an error of ",
                 std::setprecision(3), result.worst(), " tolerances",
                 result.is_stiff ? ", and the system is stiff there" : "");
        }
        require_domain(limit + "; ", magnitude(static_cast<Real>(m_step.h)));
        fail(limit, "; the step ",
             result.end == outcome::not_finite ? "is not finite" : "cannot be solved", ", and ",
             entry_name(m_entry), " moves fastest");
    }

    /// For a step that cannot be solved. It returns unless no shorter one could be.
    void require_finite(const char* lead = "") {
        require_finite_start();
        if (larger(m_vectors.norm(vector_id::initial), m_vectors.norm(m_f)) >
            (std::numeric_limits<Real>::max)() / 10000) {
            m_entry = largest_entry_of(m_step, vector_id::initial, vector_id::zero_state, 1);
            fail(lead, described(), ", is about to overflow", sign_of_a());
        }
    }

    /// For steps that stay far too short, by a `cause` that a singularity would feign.
    [[noreturn]] void fail_stalled(const step_result& result, const std::string& cause) {
        require_regular("the steps are held down, since ");
        fail_at_limit(result, cause);
    }

    /// For a step that can shrink no further.
    [[noreturn]] void fail_to_shrink(const step_result& result) {
        const char* const lead = "the step size can shrink no further, since ";
        require_regular(lead);
        const Real span = std::max<Real>(magnitude(static_cast<Real>(m_step.h)),
                                         static_cast<Real>(clock_error(m_step.t, Time(0))));
        require_domain(lead, 4 * span);
        require_domain(lead, 1024 * span);
        const scratch<Real> later(m_vectors, extent::state);
        if (jumps_with_t(m_step, static_cast<Time>(Real(1024 * span)), m_f, later)) {
            fail(lead, name(), " jumps with t here, in ",
                 entry_name(largest_entry_of(m_step, later, vector_id::initial)),
                 "; list that time in with_jumps, or move the origin of time nearer");
        }
        if (result.end == outcome::not_finite) {
            fail(lead, "a step of any size is not finite (NaN or infinite); ", described(),
                 ", moves fastest");
        }
        fail(lead, "no step resolves ", described(), "; if ", name(),
             " jumps with u here, the solution is chattering across that, so stop with an event or "
             "smooth it",
             m_step.has_jacobian ? "; else check the Jacobian or the preconditioner, and any "
                                   "algebraic equations, whose "
                                   "jumps must be listed in with_jumps"
                                 : "");
    }

private:
    bool has_a() const { return !m_step.linear->is_zero(); }
    const char* name() const { return has_a() ? "g" : "f"; }

    const char* sign_of_a() const {
        return has_a() ? "; if it should not grow, check the sign of A: the equation is u' + A u = "
                         "g, so for u' = L u + N, A = -L"
                       : "";
    }

    void require_finite_start() {
        if (!m_vectors.finite(vector_id::initial)) {
            fail("the state is not finite in ",
                 entry_name(largest_entry_of(m_step, vector_id::initial, vector_id::zero_state)));
        }
        if (!m_vectors.finite(m_f)) {
            const bool is_huge =
                m_vectors.norm(vector_id::initial) > 1 / (epsilon<Real>() * epsilon<Real>());
            fail(name(),
                 is_huge ? " overflows, and is not finite" : " is not finite (NaN or infinite)",
                 " at this state, in ", entry_name(m_entry), is_huge ? sign_of_a() : "");
        }
    }

    std::string described() {
        return message(entry_name(m_entry), ", of size ", std::setprecision(4),
                       size_at(m_vectors, vector_id::initial, m_entry), " and derivative ",
                       size_at(m_vectors, m_f, m_entry));
    }

    /// Throws if the entry overflows, or moves far faster than it has over the run. Toward a
    /// blow-up it grows ever faster, and the steps are a fixed share of the time in which it
    /// doubles. Past a pole it is slow again.
    void require_regular(const char* lead) {
        require_finite(lead);
        const Real size = size_at(m_vectors, vector_id::initial, m_entry);
        const Real speed = size_at(m_vectors, m_f, m_entry);
        const auto age = static_cast<Real>(m_step.goal->age);
        if (speed * age <= 1000 * (size + m_step.goal->step_abs)) {
            return;
        }
        const Real doubling = size / speed;
        const scratch<Real> ahead(m_vectors, extent::state);
        m_vectors.mix(ahead, 1, vector_id::initial, doubling / (m_step.h > 0 ? 2 : -2), m_f);
        const auto stays_fast = [&] {
            const scratch<Real> rhs(m_vectors, extent::state);
            m_vectors.clear(rhs);
            m_step.f(m_step.t, ahead, rhs);
            return !m_vectors.finite(rhs) || 1000 * size_at(m_vectors, rhs, m_entry) > speed;
        };
        if (size_at(m_vectors, ahead, m_entry) > size &&
            doubling < Real(1e5) * larger<Real>(magnitude(static_cast<Real>(m_step.h)),
                                                epsilon<Real>() * age) &&
            stays_fast()) {
            fail(lead, described(), ", grows without bound: the solution has a blow-up here",
                 sign_of_a());
        }
        if (doubling < age / 10000) {
            fail(lead, name(), " has a pole here, in ", described());
        }
    }

    /// Throws if the right-hand side is not finite where the state has moved along it for a `span`.
    void require_domain(const std::string& lead, const Real& span) {
        const Real moved = m_step.h > 0 ? span : Real(-span);
        const scratch<Real> v(m_vectors, extent::state);
        const scratch<Real> later(m_vectors, extent::state);
        m_vectors.mix(v, 1, vector_id::initial, moved, m_f);
        m_vectors.clear(later);
        m_step.f(m_step.t + static_cast<Time>(moved), v, later);
        if (!m_vectors.finite(later)) {
            fail(lead, name(), " is not finite (NaN or infinite) just past this state, in ",
                 entry_name(largest_entry_of(m_step, later, vector_id::initial)),
                 "; keep its arguments in its domain, or stop here with an event");
        }
    }

    template <class... Parts>
    [[noreturn]] void fail(const Parts&... parts) const {
        fail_step(m_step.t, static_cast<Time>(m_step.h), parts...);
    }

    const step_request<Real, Time>& m_step;
    space<Real>& m_vectors;
    vector_id m_end;
    scratch<Real> m_f;
    index m_entry;
};

} // namespace boost_efcm::detail

#endif
