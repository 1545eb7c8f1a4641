// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_FACE_PROBE_HPP
#define BOOST_EFCM_ERROR_FACE_PROBE_HPP

#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

enum class face_kind { regular, pole };

/// The calls of f by which a face_guard learns how the flow acts on entries that are on the wrong
/// side of zero. Each member is for all processes that share the state.
template <class Real, class Time>
class face_probe {
    using request = step_request<Real, Time>;

public:
    struct stray {
        index i;
        int side;   ///< the sign that it should have
        Real share; ///< of the absolute tolerance
        Real tolerance;
        double overshoot; ///< in tolerances
        Real before;      ///< its value at the start of the step, times its side
        Real at_zero = 0; ///< its outward derivative
        Real noise = 0;   ///< in that, where it comes from solves with M or the constraints
        bool has_crossed = false;
        /// Whether it would rest at zero for good, and a little of it makes no step stiff.
        bool keeps_trace = false;
        /// Whether the face turns it back, but its overshoot works against that within the step.
        bool feeds_itself = false;

        Real distance() const { return Real(overshoot) * tolerance; }
    };

    using strays = std::vector<stray>;

    /// For so many entries. With a singular M, only a row that holds just its own u_i' tells the
    /// sign of that.
    void start(const request& step, index n) {
        m_mass = n > 0 ? step.system.mass(n) : nullptr;
        m_mixes = m_mass && m_mass->is_regular() &&
                  m_mass->entries.widths() != std::pair<index, index>(0, 0);
        m_signs.assign(m_mass && !m_mass->is_regular() ? n : 0, 0);
        const compressed<Real> rows =
            has_constraints() ? m_mass->entries.transposed() : compressed<Real>();
        for (index i = 0; i < rows.size(); ++i) {
            index terms = 0;
            rows.for_column(i, [&](index /*j*/, const Real& m) { terms += m != 0 ? 1 : 0; });
            m_signs[i] = terms != 1 || rows.at(i, i) == 0 ? 0 : rows.at(i, i) > 0 ? 1 : -1;
        }
    }

    /// Has any algebraic equations solved before each call, but only if they might hide a pole.
    void choose_constraints(const request& step, vector_id u, const strays& all) {
        m_meets_constraints = false;
        m_meets_constraints = has_constraints() && constraints_bend(step, u, all);
    }

    /// Has them solved in any case, and returns whether that is a change.
    bool insist_on_constraints() {
        return has_constraints() && !std::exchange(m_meets_constraints, true);
    }

    /// Puts them at zero, but for a trace on the right side from which a prey may recover.
    void put_back(space<Real>& vectors, vector_id u, strays all) {
        scale(vectors, u, all, Real(-1) / 1000);
        all.erase(
            std::remove_if(all.begin(), all.end(), [](const stray& x) { return x.keeps_trace; }),
            all.end());
        scale(vectors, u, all, 0);
    }

    /// Puts all at zero, and marks those whose derivatives point across.
    face_kind try_face(const request& step, vector_id u, strays& all) {
        const scratch<Real> f(step.vectors, extent::state);
        if (m_mass && (m_meets_constraints || !has_constraints())) {
            using std::sqrt;
            const Real* own = rhs_at(step, u, all, 1, f);
            for (stray& x : all) {
                x.noise = sqrt(epsilon<Real>()) * magnitude(outward(step, x, own));
            }
        }
        const Real* derivative = rhs_at(step, u, all, 0, f);
        bool is_bounded = true;
        for (stray& x : all) {
            x.at_zero = outward(step, x, derivative);
            x.has_crossed = x.at_zero > 0;
            is_bounded = is_bounded && (derivative == nullptr || is_finite(derivative[x.i]) ||
                                        is_nan(derivative[x.i]));
        }
        return step.vectors.processes().all(is_bounded) ? face_kind::regular : face_kind::pole;
    }

    /// Marks those that another would drive across from its own right side. Each bit of their
    /// numbers puts half of them at zero and reflects the rest, so every two come apart.
    void try_pairs(const request& step, vector_id u, strays& all) {
        const scratch<Real> f(step.vectors, extent::state);
        const scratch<Real> v(step.vectors, extent::state);
        for (std::size_t turn = 0;
             !step.vectors.processes().all(all.size() <= (std::size_t{1} << turn / 2)); ++turn) {
            const auto is_at_zero = [turn](std::size_t k) {
                return (k >> turn / 2) % 2 == turn % 2;
            };
            strays half;
            for (std::size_t k = 0; k < all.size(); ++k) {
                if (is_at_zero(k)) {
                    half.push_back(all[k]);
                }
            }
            step.vectors.copy(v, u);
            scale(step.vectors, v, half, 0);
            const Real* derivative = rhs_at(step, v, all, -1, f);
            bool is_none = true;
            for (std::size_t k = 0; k < all.size(); ++k) {
                all[k].has_crossed = is_at_zero(k) && outward(step, all[k], derivative) > 0;
                is_none = is_none && !all[k].has_crossed;
            }
            if (!step.vectors.processes().all(is_none)) {
                return;
            }
        }
    }

    /// Marks a lone one that has come from past its tolerance, and whose derivative is linear in it
    /// with a stiff feedback. Were that a growing mode, the step would have failed; so other
    /// entries balance it, and the face was tried away from the slow motion.
    void try_alone(const request& step, vector_id u, strays& all) {
        if (step.vectors.processes().all(all.empty() || all[0].at_zero == 0 ||
                                         all[0].before < 2 * all[0].tolerance)) {
            return;
        }
        const scratch<Real> f(step.vectors, extent::state);
        const auto feedback_at = [&](const Real& factor) {
            const Real* derivative = rhs_at(step, u, all, factor, f);
            return all.empty() ? Real(0) : feedback(step, all[0], derivative);
        };
        const Real whole = feedback_at(1);
        const Real half = feedback_at(Real(1) / 2);
        for (stray& x : all) {
            x.has_crossed = x.at_zero < 0 && x.before >= 2 * x.tolerance && whole > 100 &&
                            16 * magnitude<Real>(2 * half - whole) < whole;
        }
    }

    /// Whether each that is further out than a bound is on its way back, at about the pace that
    /// it would have at the face. It marks those that keep a trace, and those that feed themselves.
    bool are_returning(const request& step, vector_id u, strays& all, double bound) {
        const scratch<Real> f(step.vectors, extent::state);
        const Real* derivative = rhs_at(step, u, all, 1, f);
        for (stray& x : all) {
            const Real own = outward(step, x, derivative);
            const Real move = magnitude<Real>(own * static_cast<Real>(step.h));
            x.feeds_itself = x.at_zero < 0 && feedback(step, x, derivative) > 1;
            x.keeps_trace =
                x.at_zero == 0 && move > 0 && (step.has_jacobian || move < 30 * x.distance());
        }
        return step.vectors.processes().all(
            std::all_of(all.begin(), all.end(), [&](const stray& x) {
                const Real own = outward(step, x, derivative);
                return x.overshoot <= bound || (2 * x.at_zero < own && own < 0);
            }));
    }

    /// Whether those that try_face has not marked have passed a pole. With none, their derivatives
    /// make a sixteenth of their change in a sixteenth of the way.
    bool passed_pole(const request& step, vector_id u, const strays& all) {
        const scratch<Real> f(step.vectors, extent::state);
        const auto change_in = [&](const Real* derivative) {
            Real largest = 0;
            for (const stray& x : all) {
                const Real change = magnitude<Real>(outward(step, x, derivative) - x.at_zero);
                largest = x.has_crossed ? largest : larger<Real>(largest, change / x.tolerance);
            }
            step.vectors.processes().maximum(&largest, 1);
            return Real(largest * static_cast<Real>(magnitude(step.h)));
        };
        const Real early = change_in(rhs_at(step, u, all, Real(1) / 16, f));
        return early > 1 && 4 * early > change_in(rhs_at(step, u, all, 1, f));
    }

private:
    bool has_constraints() const { return !m_signs.empty(); }

    /// Multiplies some entries of u by a factor.
    void scale(space<Real>& vectors, vector_id u, const strays& some, const Real& factor) {
        m_places.clear();
        for (const stray& x : some) {
            m_places.push_back(x.i);
        }
        vectors.scale_entries(u, m_places, factor);
    }

    /// Whether any algebraic equation bends on the way to the face.
    bool constraints_bend(const request& step, vector_id u, const strays& all) {
        const scratch<Real> f(step.vectors, extent::state);
        const auto residuals_at = [&](const Real& factor) {
            const Real* derivative = rhs_at(step, u, all, factor, f);
            std::vector<Real> found;
            for (const index i : m_mass->dependent_rows) {
                Real& sum = found.emplace_back(0);
                m_mass->constraints.for_column(
                    i, [&](index row, const Real& l) { sum += l * derivative[row]; });
            }
            return found;
        };
        const std::vector<Real> there = residuals_at(1);
        const std::vector<Real> halfway = residuals_at(Real(1) / 2);
        const std::vector<Real> at_face = residuals_at(0);
        for (std::size_t i = 0; i < there.size(); ++i) {
            const Real change = magnitude<Real>(at_face[i] - there[i]);
            if (change > 16 * magnitude(there[i]) &&
                4 * magnitude<Real>(at_face[i] + there[i] - 2 * halfway[i]) > change) {
                return true;
            }
        }
        return false;
    }

    /// The derivative at u with `some` entries multiplied by a factor: at the start of the step if
    /// u is that, and else at its end. Null if the algebraic equations have no solution there.
    const Real* rhs_at(const request& step, vector_id u, const strays& some, const Real& factor,
                       vector_id f) {
        const scratch<Real> v(step.vectors, extent::state);
        step.vectors.copy(v, u);
        scale(step.vectors, v, some, factor);
        request there = step;
        there.t = u == vector_id::initial ? step.t : step.time_at(1);
        if (m_meets_constraints && !step.system.settle(there, v, false)) {
            return nullptr;
        }
        step.vectors.clear(f);
        ++step.statistics.g_calls;
        has_constraints() ? step.system.function(step.vectors, v, f, there.t)
                          : step.system.rhs(step.vectors, v, f, there.t);
        m_spread = m_mixes ? Real(64 * epsilon<Real>() * step.vectors.norm(f)) : Real(0);
        return step.vectors.gather(f, m_derivative);
    }

    /// How fast a derivative takes an entry further across. One that tells no sign shows no face.
    Real outward(const request& step, const stray& x, const Real* derivative) const {
        const int sign = (step.h > 0 ? -x.side : x.side) * (has_constraints() ? m_signs[x.i] : 1);
        if (derivative == nullptr || sign == 0 || !is_finite(derivative[x.i])) {
            return 1;
        }
        return magnitude(derivative[x.i]) > x.noise + m_spread ? Real(Real(sign) * derivative[x.i])
                                                               : Real(0);
    }

    /// How much further than that at the face a derivative would take it in the step, in
    /// overshoots.
    Real feedback(const request& step, const stray& x, const Real* derivative) const {
        return (outward(step, x, derivative) - x.at_zero) * static_cast<Real>(magnitude(step.h)) /
               (x.distance() + (std::numeric_limits<Real>::min)());
    }

    std::shared_ptr<const mass_form<Real>> m_mass;
    std::vector<signed char> m_signs; // of the diagonal of a singular M
    bool m_mixes = false;             // whether solves with M spread rounding errors
    Real m_spread = 0;                // those, in the last derivative
    bool m_meets_constraints = false;
    std::vector<index> m_places;
    std::vector<Real> m_derivative; // room for entries that lie in no one array
};

} // namespace boost_efcm::detail

#endif
