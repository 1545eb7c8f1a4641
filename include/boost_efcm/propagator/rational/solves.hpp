// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_RATIONAL_SOLVES_HPP
#define BOOST_EFCM_PROPAGATOR_RATIONAL_SOLVES_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/propagator/propagator.hpp>
#include <boost_efcm/propagator/rational/band.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Solves by collocation on Radau's nodes, which takes four complex solves with a banded form of A
/// for all rows. That is exact only where the solution is a polynomial of degree 8, or 4 in float,
/// so it leaves the last coefficient of that to the controller. The parts of a complex state are
/// solved in turn.
template <class Real>
class shifted_propagator final : public propagator<Real> {
    using step_type = work_t<Real>;
    using lanes = simd_pack<Real>;
    static constexpr index nodes = most_radau_stages<Real>;
    /// Those of the real and imaginary parts of the solutions, as the table has them.
    using weights = std::array<Real, nodes>;

public:
    static const radau_table<Real>& table() { return radau_table<Real>::of(nodes); }

    shifted_propagator(const propagator_request<Real>& request,
                       std::shared_ptr<const band_form<Real>> form,
                       std::shared_ptr<const band_factors<Real>> factors)
        : m_method(request.method), m_form(std::move(form)), m_factors(std::move(factors)),
          m_parts(request.vectors.length(vector_id::zero_state) / m_form->size()) {
        const matrix<Real> values = table().at_nodes(m_method.projection);
        const auto h = static_cast<Real>(request.h);
        for (index l = 0; l <= m_method.inputs(); ++l) { // the last is for A u0
            m_loads.push_back(table().load.times(
                0, [&](index i) { return l < m_method.inputs() ? h * values(i, l) : -h; }));
        }
        for (const auto& row : m_method.rows) {
            m_responses.push_back(response_at(row.time));
        }
    }

    void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
               vector_id out) const override {
        work_space& w = take_up(vectors, problem);
        vectors.copy(out, problem.u0);
        add(vectors, w, m_responses[row], out);
    }

    void evaluate(space<Real>& vectors, linear_problem<Real>& problem, const step_type& s,
                  vector_id out) const override {
        work_space& w = take_up(vectors, problem);
        vectors.copy(out, problem.u0);
        add(vectors, w, response_at(s), out);
    }

    bool own_error(space<Real>& vectors, vector_id error) const override {
        vectors.clear(error);
        const weights& last_coefficients = lasting([] {
            return response([](index l) {
                return table().expand(nodes - 1, l) * legendre_integral<Real>(nodes);
            });
        });
        add(vectors, std::any_cast<work_space&>(vectors.work), last_coefficients, error);
        return true;
    }

    bool solves_all_rows() const override { return true; }
    std::size_t bytes() const override { return m_factors->bytes(); }

    expense cost() const override {
        const auto band = static_cast<double>(m_factors->lower + m_factors->upper + 1);
        return {"shifted solves", 20 * band * static_cast<double>(m_factors->lower + 2),
                m_form->basis.size() > 0 ? band : 4, nodes};
    }

private:
    struct work_space {
        matrix<Real> inputs;    // of each part: the g_l, and A u0
        matrix<Real> solutions; // of each part: the real and the imaginary part for each pole
        matrix<Real> spare;
        std::vector<lanes> x;
    };

    /// Those that give the sum of the stages, each with its `share(l)`.
    template <class Share>
    static weights response(Share share) {
        weights sum{};
        for (index l = 0; l < nodes; ++l) {
            const Real part = share(l);
            for (index q = 0; q < nodes; ++q) {
                sum[q] += part * table().respond(l, q);
            }
        }
        return sum;
    }

    static weights response_at(const step_type& s) {
        return response([&](index l) { return table().share(l, static_cast<Real>(s)); });
    }

    work_space& take_up(space<Real>& vectors, linear_problem<Real>& problem) const {
        auto& w = work_for<work_space>(vectors, problem, m_method);
        if (problem.is_new.none()) {
            return w;
        }
        const index n = m_form->size();
        const index k = m_method.inputs();
        w.inputs.resize(n, (k + 1) * m_parts);
        w.solutions.resize(n, nodes * m_parts);
        w.spare.resize(n, 2);
        w.x.resize(n);
        for (index part = 0; part < m_parts; ++part) {
            Real* inputs = &w.inputs(0, (k + 1) * part);
            if (problem.is_new[max_inputs]) {
                m_form->enter(vectors.read(problem.u0) + part, m_parts, &w.spare(0, 1),
                              w.spare.data());
                std::fill_n(inputs + k * n, n, Real(0));
                m_form->entries.add_product(&w.spare(0, 1), inputs + k * n);
            }
            for (index l = 0; l < k; ++l) {
                if (problem.is_new[l]) {
                    m_form->enter(vectors.read(problem.g[l]) + part, m_parts, inputs + l * n,
                                  w.spare.data());
                }
            }
            solve_part(inputs, w.x.data(), &w.solutions(0, nodes * part));
        }
        problem.is_new.reset();
        vectors.statistics->solves += nodes / 2;
        vectors.report.cost += 40 + 8 * static_cast<double>(m_factors->lower + m_factors->upper);
        vectors.report.growth = 0;
        return w;
    }

    void solve_part(const Real* inputs, lanes* x, Real* solutions) const {
        const index n = m_form->size();
        for (index i = 0; i < n; ++i) {
            lanes sum = m_loads[0] * inputs[i];
            for (index l = 1; l < static_cast<index>(m_loads.size()); ++l) {
                sum = sum + m_loads[l] * inputs[i + l * n];
            }
            x[i] = sum;
        }
        m_factors->lu.solve(x);
        for (index p = 0; p < nodes / 2; ++p) {
            for (index i = 0; i < n; ++i) {
                solutions[i + 2 * p * n] = x[i].re[p];
                solutions[i + (2 * p + 1) * n] = x[i].im[p];
            }
        }
    }

    /// out += the sum of the solutions, with these weights
    void add(space<Real>& vectors, work_space& w, const weights& parts, vector_id out) const {
        for (index part = 0; part < m_parts; ++part) {
            std::array<const Real*, nodes> in;
            for (index q = 0; q < nodes; ++q) {
                in[q] = &w.solutions(0, nodes * part + q);
            }
            Real* sum = &w.spare(0, 1);
            mix<false>(&sum, 1, in.data(), nodes, parts.data(), m_form->size());
            m_form->leave(sum, vectors.write(out) + part, m_parts, w.spare.data());
        }
    }

    const scheme<step_type>& m_method;
    std::shared_ptr<const band_form<Real>> m_form;
    std::shared_ptr<const band_factors<Real>> m_factors;
    index m_parts;
    std::vector<lanes> m_loads;
    std::vector<weights> m_responses;
};

/// Whether an A that oscillates up to `frequency`, and has this largest diagonal entry, mostly
/// damps.
inline bool is_diffusive(double frequency, double damping) {
    return 4 * frequency <= damping;
}

/// The most radians by which A may oscillate in a step.
inline constexpr double widest_phase = 8;

/// Whether shifted solves can serve a step of this relative `accuracy`, where A oscillates up to
/// `frequency`. They damp what they do not resolve, and would hide a resonance.
template <class Real>
bool suits_shifted_solves(const propagator_request<Real>& request, double accuracy,
                          double frequency) {
    return request.vectors.order() == 1 && !request.method.is_explicit() &&
           accuracy >= 1000 * static_cast<double>(epsilon<Real>()) &&
           static_cast<double>(magnitude(request.h)) * frequency <= widest_phase;
}

/// A propagator whose factors come from the cache, or null if they are too large or singular.
template <class Real>
propagator_ptr<Real> by_shifted_solves(const propagator_request<Real>& request,
                                       const propagator_cache& cache,
                                       const std::shared_ptr<const band_form<Real>>& form) {
    using factors = band_factors<Real>;
    const std::size_t bytes = factors::bytes_for(form->entries);
    if (bytes == 0 || bytes > request.bounds.propagator_bytes) {
        return nullptr;
    }
    // They cost about a sweep, so few are kept.
    const std::size_t budget = (std::min)(request.bounds.cache_bytes, 3 * bytes);
    auto found = cache.get<factors>(
        {}, request.h, budget, request.built(),
        [&] {
            request.vectors.statistics->factorisations += most_radau_stages<Real> / 2;
            return std::make_shared<factors>(form->entries, shifted_propagator<Real>::table(),
                                             static_cast<Real>(request.h));
        },
        bytes);
    if (!found->is_regular) {
        return nullptr;
    }
    return std::make_shared<shifted_propagator<Real>>(request, form, std::move(found));
}

} // namespace boost_efcm::detail

#endif
