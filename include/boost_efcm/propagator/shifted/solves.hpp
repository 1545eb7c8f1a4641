// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SHIFTED_SOLVES_HPP
#define BOOST_EFCM_PROPAGATOR_SHIFTED_SOLVES_HPP

#include <boost_efcm/propagator/propagator.hpp>
#include <boost_efcm/propagator/shifted/band.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Solves by collocation on Radau's nodes, which takes four complex solves with a banded form of A
/// for all rows. That is exact only where the solution is a polynomial of degree 8, so it leaves
/// the last coefficient of that to the controller. The parts of a complex state are solved in turn.
template <class Real>
class shifted_propagator final : public propagator<Real> {
    using step_type = work_t<Real>;
    using lanes = typename band_factors<Real>::lanes;

public:
    shifted_propagator(const propagator_request<Real>& request,
                       std::shared_ptr<const band_form<Real>> form,
                       std::shared_ptr<const band_factors<Real>> factors)
        : m_method(request.method), m_form(std::move(form)), m_factors(std::move(factors)),
          m_parts(request.vectors.length(slot::zero_state) / m_form->size) {
        const radau_poles& fractions = radau_poles::get();
        const auto h = static_cast<double>(request.h);
        for (index l = 0; l <= m_method.inputs(); ++l) { // the last is for A u0
            radau_poles::values load{};
            for (index j = 0; j < m_method.terms; ++j) {
                const double share = l < m_method.inputs()
                                         ? static_cast<double>(m_method.projection(j, l))
                                     : j == 0 ? -1
                                              : 0;
                radau_poles::add(load, fractions.load(j), h * share);
            }
            m_loads.push_back(band_factors<Real>::packed(load));
        }
        for (const auto& row : m_method.rows) {
            m_responses.push_back(fractions.response(static_cast<double>(row.time)));
        }
    }

    void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
               slot out) const override {
        work_space& w = take_up(vectors, problem);
        vectors.copy(out, problem.u0);
        add(vectors, w, m_responses[row], out);
    }

    void evaluate(space<Real>& vectors, linear_problem<Real>& problem, const step_type& s,
                  slot out) const override {
        work_space& w = take_up(vectors, problem);
        vectors.copy(out, problem.u0);
        add(vectors, w, radau_poles::get().response(static_cast<double>(s)), out);
    }

    bool own_error(space<Real>& vectors, slot error) const override {
        vectors.clear(error);
        add(vectors, std::any_cast<work_space&>(vectors.work), radau_poles::get().tail(), error);
        return true;
    }

    bool solves_all_rows() const override { return true; }
    std::size_t bytes() const override { return m_factors->bytes(); }

    expense cost() const override {
        const auto band = static_cast<double>(m_form->lower + m_form->upper + 1);
        return {"shifted solves", 20 * band * static_cast<double>(m_form->lower + 2),
                m_form->basis.size() > 0 ? band : 4, radau_poles::nodes};
    }

private:
    struct work_space {
        matrix<Real> inputs;    // of each part: the g_l, and A u0
        matrix<Real> solutions; // of each part: the real, and then the imaginary parts
        matrix<Real> spare;
        std::vector<lanes> x;
    };

    work_space& take_up(space<Real>& vectors, linear_problem<Real>& problem) const {
        auto& w = work_for<work_space>(vectors, problem, m_method);
        if (problem.is_new.none()) {
            return w;
        }
        const index n = m_form->size;
        const index k = m_method.inputs();
        w.inputs.resize(n, (k + 1) * m_parts);
        w.solutions.resize(n, radau_poles::nodes * m_parts);
        w.spare.resize(n, 2);
        w.x.resize(n);
        for (index part = 0; part < m_parts; ++part) {
            Real* inputs = &w.inputs(0, (k + 1) * part);
            if (problem.is_new[max_inputs]) {
                m_form->enter(vectors.read(problem.u0) + part, m_parts, &w.spare(0, 1),
                              w.spare.data());
                m_form->multiply(&w.spare(0, 1), inputs + k * n);
            }
            for (index l = 0; l < k; ++l) {
                if (problem.is_new[l]) {
                    m_form->enter(vectors.read(problem.g[l]) + part, m_parts, inputs + l * n,
                                  w.spare.data());
                }
            }
            solve_part(inputs, w.x.data(), &w.solutions(0, radau_poles::nodes * part));
        }
        problem.is_new.reset();
        vectors.statistics->solves += radau_poles::count;
        vectors.record.passes += 40 + 8 * static_cast<double>(m_form->lower + m_form->upper);
        vectors.record.growth = 0;
        return w;
    }

    void solve_part(const Real* inputs, lanes* x, Real* solutions) const {
        const index n = m_form->size;
        const auto load = [=, loads = m_loads.data(), count = m_method.inputs()](index i) {
            lanes sum = loads[0] * inputs[i];
            for (index l = 1; l <= count; ++l) {
                sum = sum + loads[l] * inputs[i + l * n];
            }
            return sum;
        };
        m_factors->solve(*m_form, load, x);
        for (index p = 0; p < radau_poles::count; ++p) {
            for (index i = 0; i < n; ++i) {
                solutions[i + p * n] = x[i].re[p];
                solutions[i + (p + radau_poles::count) * n] = x[i].im[p];
            }
        }
    }

    /// out += Re sum_p weights_p solution_p
    void add(space<Real>& vectors, work_space& w, const radau_poles::values& weights,
             slot out) const {
        std::array<Real, radau_poles::nodes> parts;
        for (index p = 0; p < radau_poles::count; ++p) {
            parts[p] = static_cast<Real>(weights[p].real());
            parts[p + radau_poles::count] = static_cast<Real>(-weights[p].imag());
        }
        for (index part = 0; part < m_parts; ++part) {
            std::array<const Real*, radau_poles::nodes> in;
            for (index q = 0; q < radau_poles::nodes; ++q) {
                in[q] = &w.solutions(0, radau_poles::nodes * part + q);
            }
            Real* sum = &w.spare(0, 1);
            mix<false>(&sum, 1, in.data(), radau_poles::nodes, parts.data(), m_form->size);
            m_form->leave(sum, vectors.write(out) + part, m_parts, w.spare.data());
        }
    }

    const scheme<step_type>& m_method;
    std::shared_ptr<const band_form<Real>> m_form;
    std::shared_ptr<const band_factors<Real>> m_factors;
    index m_parts;
    std::vector<lanes> m_loads;
    std::vector<radau_poles::values> m_responses;
};

/// Whether an A that rings up to `frequency`, and has this largest diagonal entry, mostly damps.
inline bool is_diffusive(double frequency, double damping) {
    return 4 * frequency <= damping;
}

/// The most radians by which A may ring in a step.
inline constexpr double widest_phase = 8;

/// Whether shifted solves can serve a step of this relative `accuracy`, where A rings up to
/// `frequency`. They damp what they do not resolve, and would hide a resonance.
template <class Real>
bool suits_shifted_solves(const propagator_request<Real>& request, double accuracy,
                          double frequency) {
    return request.vectors.order() == 1 && !request.method.is_explicit() &&
           accuracy >= 1000 * static_cast<double>(epsilon<Real>()) &&
           static_cast<double>(magnitude(request.h)) * frequency <= widest_phase;
}

/// A propagator whose factors come from the cache, or null if they are too large or not stable.
template <class Real>
propagator_ptr<Real> by_shifted_solves(const propagator_request<Real>& request,
                                       const propagator_cache& cache,
                                       const std::shared_ptr<const band_form<Real>>& form) {
    using factors = band_factors<Real>;
    const std::size_t bytes = form->entries.size() * sizeof(typename factors::lanes);
    if (bytes == 0 || bytes > request.bounds.propagator_bytes) {
        return nullptr;
    }
    // They cost about a sweep, so few are kept.
    const std::size_t budget = std::min(request.bounds.cache_bytes, 3 * bytes);
    auto found = cache.get<factors>(
        {}, request.h, budget, request.built(),
        [&] {
            request.vectors.statistics->factorisations += radau_poles::count;
            return std::make_shared<factors>(*form, static_cast<Real>(request.h));
        },
        bytes);
    if (!found->is_stable()) {
        return nullptr;
    }
    return std::make_shared<shifted_propagator<Real>>(request, form, std::move(found));
}

} // namespace boost_efcm::detail

#endif
