// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_FROZEN_JACOBIAN_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_FROZEN_JACOBIAN_HPP

#include <boost_efcm/jacobian/factors.hpp>
#include <boost_efcm/jacobian/oscillating_pairs.hpp>
#include <boost_efcm/jacobian/radau_stages.hpp>
#include <boost_efcm/jacobian/source.hpp>
#include <boost_efcm/jacobian/step_polynomial.hpp>
#include <boost_efcm/propagator/dense/increment.hpp>
#include <boost_efcm/propagator/rational/solves.hpp>

#include <algorithm>
#include <any>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

// A Jacobian as the A of a scheme, for the steppers that have a fixed one.

/// Solves M w' - J w = p for the increment w = u - u0, by collocation on Radau's nodes. They are
/// eight, or in multiprecision enough for the order of the scheme. Its inputs are values of u'.
template <class Real>
class solved_increment final : public propagator<Real> {
    using step_type = work_t<Real>;
    using lanes = simd_pack<Real>;

public:
    solved_increment(const propagator_request<Real>& request,
                     std::shared_ptr<const pencil<Real>> matrices)
        : m_matrices(std::move(matrices)), m_method(request.method), m_bounds(request.bounds),
          m_step(static_cast<Real>(request.h)),
          m_table(radau_table<Real>::of((std::min)(
              most_radau_stages<Real>, std::max<index>(8, 2 * request.method.inputs())))) {}

    void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
               vector_id out) const override {
        if (!m_method.is_explicit()) {
            return evaluate(vectors, problem, m_method.rows[row].time, out);
        }
        auto& w = work_for<work_space>(vectors, problem, m_method);
        vectors.copy(out, problem.u0);
        for (const auto& piece : m_method.rows[row].pieces) {
            respond(vectors, problem, m_method.rows[row].inputs, piece.projection, w);
            w.solution.evaluate(static_cast<Real>(piece.time), vectors.read(out),
                                vectors.write(out));
        }
    }

    void evaluate(space<Real>& vectors, linear_problem<Real>& problem, const step_type& s,
                  vector_id out) const override {
        auto& w = work_for<work_space>(vectors, problem, m_method);
        if (problem.is_new.any()) {
            respond(vectors, problem, m_method.rows[0].inputs, m_method.projection, w);
            problem.is_new.reset();
        }
        w.solution.evaluate(static_cast<Real>(s), vectors.read(problem.u0), vectors.write(out));
    }

    bool own_error(space<Real>& vectors, vector_id error) const override {
        std::any_cast<work_space&>(vectors.work).solution.last_term(vectors.write(error));
        return true;
    }

    bool solves_all_rows() const override { return true; }
    expense cost() const override { return {"shifted solves"}; }

private:
    struct work_space {
        kept_factors<Real> factors;
        radau_stages<Real> stages;
        step_polynomial<Real> solution;
        std::vector<lanes> polynomial; // p at the nodes
        std::vector<lanes> rhs;        // and p + J w
        std::vector<Real> weights;
    };

    void respond(space<Real>& vectors, const linear_problem<Real>& problem,
                 const std::vector<index>& inputs, const matrix<step_type>& projection,
                 work_space& w) const {
        const shifts<Real> by{*m_matrices, m_table, m_step, m_bounds, *vectors.statistics};
        if (!w.factors.factorise(by)) {
            throw propagator_failure("a shifted Jacobian is singular; take a smaller step");
        }
        w.stages.shape(m_table, by.matrices.size());
        tabulate(vectors, problem, by.matrices, inputs, projection, w);
        refine(by, *w.factors, problem.rel, w);
        w.weights.resize(by.matrices.size(), Real(1));
        w.solution.take_up(m_step, w.stages, w.weights.data());
    }

    /// p, from the values M u' - J (v - u0) of g.
    void tabulate(space<Real>& vectors, const linear_problem<Real>& problem,
                  const pencil<Real>& matrices, const std::vector<index>& inputs,
                  const matrix<step_type>& projection, work_space& w) const {
        const index groups = w.stages.groups();
        const matrix<Real> values = m_table.at_nodes(projection);
        const scratch<Real> back(vectors, extent::state);
        const scratch<Real> g(vectors, extent::state);
        w.polynomial.assign(matrices.size() * groups, lanes::all(0));
        for (index l = 0; l < projection.cols(); ++l) {
            vectors.mix(back, 1, problem.u0, -1, problem.v[inputs[l]]);
            vectors.copy(g, matrices.mass ? vector_id::zero_state : problem.g[inputs[l]]);
            if (matrices.mass) {
                matrices.mass->entries.add_product(vectors.read(problem.g[inputs[l]]),
                                                   vectors.write(g));
            }
            matrices.jacobian.add_product(vectors.read(back), vectors.write(g));
            for (index i = 0; i < matrices.size(); ++i) {
                add_scaled(reals_of(&w.polynomial[i * groups]), &values(0, l), vectors.read(g)[i],
                           m_table.stages);
            }
        }
    }

    /// Corrects the stages until they are within `rel` of the largest, or rounding stalls that.
    void refine(const shifts<Real>& by, shifted_factors<Real>& factors, const Real& rel,
                work_space& w) const {
        using std::sqrt;
        const index groups = w.stages.groups();
        std::fill_n(w.stages.of(0), w.polynomial.size(), lanes::all(0));
        Real first = 0;
        Real last = 0;
        for (int pass = 0; pass < 1000; ++pass) {
            w.rhs = w.polynomial;
            for (index g = 0; g < groups && pass > 0; ++g) {
                by.matrices.jacobian.add_product(w.stages.of(0) + g, w.rhs.data() + g, groups);
            }
            Real change = 0;
            w.stages.correct(
                size_constant<Eigen::Dynamic>(), by, factors,
                [&](index i, index l) { return reals_of(&w.rhs[i * groups])[l]; },
                [](index /*i*/, const Real& /*residual*/) {},
                [&](index /*i*/, const auto& line) {
                    for (index g = 0; g < groups; ++g) {
                        change = larger(change, largest_entry(reals_of(&line[g]), 8));
                    }
                });
            first = pass == 0 ? change : first;
            const bool has_stalled =
                pass > 0 && change >= last && change <= sqrt(epsilon<Real>()) * first;
            if (!is_finite(change) || has_stalled ||
                (pass > 0 &&
                 change / first * change <= std::max<Real>(rel / 100, epsilon<Real>()) * last) ||
                change <= (std::numeric_limits<Real>::min)() / epsilon<Real>()) {
                return;
            }
            last = change;
        }
        throw propagator_failure("the shifted solves do not converge; take a smaller step");
    }

    std::shared_ptr<const pencil<Real>> m_matrices;
    const scheme<step_type>& m_method;
    limits m_bounds;
    Real m_step;
    const radau_table<Real>& m_table;
};

/// A = -M^-1 J, by shifted solves.
template <class Real>
class solved_part final : public linear_part<Real> {
public:
    /// For steps of about this length.
    solved_part(const pencil<Real>& matrices, double length)
        : m_matrices(std::make_shared<pencil<Real>>(matrices)) {
        std::vector<oscillating_pair> pairs;
        find_oscillating_pairs(matrices, 16 * length, pairs);
        for (const oscillating_pair& pair : pairs) {
            m_frequency = (std::max)(m_frequency, pair.frequency);
        }
    }

    propagator_ptr<Real> propagate(const propagator_request<Real>& request) const override {
        if (!request.is_exact() &&
            static_cast<double>(magnitude(request.h)) * m_frequency > widest_phase) {
            throw propagator_failure("the step does not resolve the oscillation of the Jacobian");
        }
        return std::make_shared<solved_increment<Real>>(request, m_matrices);
    }

    double frequency() const override { return m_frequency; }

    void complete_g(space<Real>& vectors, vector_id dv, vector_id df) const override {
        const pencil<Real>& matrices = *m_matrices;
        const scratch<Real> image(vectors, extent::state);
        vectors.clear(image);
        matrices.jacobian.add_product(vectors.read(dv), vectors.write(image));
        if (matrices.mass) {
            matrices.mass->solve(vectors.write(image));
        }
        vectors.mix(df, 1, df, -1, image);
    }

private:
    std::shared_ptr<const pencil<Real>> m_matrices;
    double m_frequency = 0;
};

/// For a system with a pattern or a mass matrix.
template <class Real, class Time>
class linearizer_by_solves : public linearizer<Real, Time> {
public:
    explicit linearizer_by_solves(const step_request<Real, Time>& step) : m_source(step) {
        if (m_source.matrices().mass) {
            m_source.matrices().mass->require_regular();
        }
    }

    std::shared_ptr<const linear_part<Real>> renew(const step_request<Real, Time>& step) override {
        m_source.renew(step);
        return std::make_shared<solved_part<Real>>(m_source.matrices(), step.length());
    }

    const pencil<Real>& matrices() const final { return m_source.matrices(); }

protected:
    jacobian_source<Real, Time> m_source;
};

template <class Real, class Time>
boxed<linearizer<Real, Time>> linearize_by_solves(const step_request<Real, Time>& step) {
    return boxed<linearizer<Real, Time>>::template make<linearizer_by_solves<Real, Time>>(step);
}

/// Marks the entries that are zero, and that only others of their kind could stir, if they might
/// then grow, as an autocatalyst does. Their modes would overflow, or blow up rounding errors.
template <class Real>
void find_absent(const compressed<Real>& jacobian, const Real* u, std::vector<char>& marks) {
    std::transform(u, u + jacobian.size(), marks.begin(), [](const Real& x) { return x == 0; });
    for (bool has_changed = true; std::exchange(has_changed, false);) {
        jacobian.for_each([&](index i, index j, const Real& value) {
            if (marks[i] != 0 && marks[j] == 0 && value != 0) {
                marks[i] = 0;
                has_changed = true;
            }
        });
    }
    std::vector<Real> gains(marks.size(), Real(0));
    jacobian.for_each([&](index i, index j, const Real& value) {
        gains[j] += marks[i] == 0 || marks[j] == 0 ? Real(0) : i == j ? value : magnitude(value);
    });
    if (std::none_of(gains.begin(), gains.end(), [](const Real& gain) { return gain > 0; })) {
        std::fill(marks.begin(), marks.end(), 0);
    }
}

/// The memory that the exponential of a Jacobian of size d may take.
template <class Scalar>
double exponential_bytes(index d) {
    return 12 * dense_jacobian_bytes<Scalar>(d);
}

/// For one with neither, on `Scalar`s, of which there are `Size` if they are few. Fixed steps take
/// its exponential exactly. A controller takes eigenvectors where they are cheap and good, or where
/// it oscillates, and shifted solves otherwise.
template <class Scalar, int Size, class Time, class Real = real_t<Scalar>>
class linearizer_by_modes final : public linearizer_by_solves<Real, Time> {
public:
    using linearizer_by_solves<Real, Time>::linearizer_by_solves;

    std::shared_ptr<const linear_part<Real>> renew(const step_request<Real, Time>& step) override {
        constexpr index w = width<Scalar>;
        const pencil<Real>& matrices = this->matrices();
        const index d = matrices.size() / w;
        const double bytes = exponential_bytes<Scalar>(d);
        this->m_source.renew(step);
        const auto solved = [&] {
            return std::make_shared<solved_part<Real>>(matrices, step.length());
        };
        const auto will_do = [&](const linear_part<Real>& part) {
            return static_cast<double>(magnitude(step.h)) * part.frequency() <= widest_phase / 4 ||
                   bytes > static_cast<double>(step.system.bounds.propagator_bytes);
        };
        if (step.goal->controlled && d > 32) {
            if (auto part = solved(); will_do(*part)) {
                return part;
            }
        }
        std::vector<char> is_absent(matrices.size(), 0);
        if (step.goal->controlled) {
            find_absent(matrices.jacobian, step.vectors.read(vector_id::initial), is_absent);
        }
        matrix<Scalar> dense = zeros<Scalar>(d, d);
        matrices.jacobian.for_each([&](index i, index j, const Real& value) {
            if (j % w == 0 && is_absent[j] == 0) {
                reinterpret_cast<Real*>(&dense(0, j / w))[i] = value;
            }
        });
        // Only matrix functions keep the zeros of such entries exact.
        const bool has_absent = std::count(is_absent.begin(), is_absent.end(), 1) > 0;
        const auto exact =
            std::make_shared<jacobian_part<Scalar, Size>>(dense, step.goal->rel, !has_absent);
        if (step.goal->controlled && !exact->has_modes() && !has_absent && d > 4) {
            if (auto part = solved(); will_do(*part)) {
                return part;
            }
        }
        return exact;
    }
};

template <class Scalar, int Size, class Time, class Real = real_t<Scalar>>
boxed<linearizer<Real, Time>> linearize_by_modes(const step_request<Real, Time>& step) {
    const index d = step.vectors.length(vector_id::zero_state) / width<Scalar>;
    if (!step.goal->controlled) {
        require_memory(exponential_bytes<Scalar>(d), d, step.system.bounds, pattern_advice);
    }
    return boxed<linearizer<Real, Time>>::template make<linearizer_by_modes<Scalar, Size, Time>>(
        step);
}

} // namespace boost_efcm::detail

#endif
