// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_ACTION_HPP
#define BOOST_EFCM_PROPAGATOR_ACTION_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// out = scale A x
template <class Scalar>
using product_ref = function_ref<void(const Scalar* x, const real_t<Scalar>& scale, Scalar* out)>;

/// What is known of an A beside its products.
struct product_terms {
    limits bounds;
    bool is_exact;
    bool has_short_recurrence;
    double cost; ///< of a product
};

/// One problem for a solver that has no table: values.col(i) += v(times[i] h), where
/// v' + A v = sum_j P_j(t/h) kappa_j and v(0) = u0. With order 2, A stands for [0 -I; M 0].
template <class Scalar>
struct action {
    const vector<Scalar>& u0;
    const matrix<Scalar>& kappa;
    work_t<real_t<Scalar>> h;
    const std::vector<work_t<real_t<Scalar>>>& times;
    real_t<Scalar> accuracy; ///< of the largest error
    bool is_first;           ///< of those for one initial value
    matrix<Scalar>& values;
    /// That of the smallest entry, where it is below the rounding of the largest.
    real_t<Scalar> finest = accuracy;
};

/// Solves through the action of A on given vectors, by a Solver that lives in the work space:
///
///     Solver(vectors, given)
///     add(vectors, given, action)
///     static cost(given)
///
/// One solution serves all the rows of a collocation method. Later sweeps solve only for the
/// change in kappa, which needs fewer digits.
template <class Scalar, class Solver, class Given>
class action_propagator final : public propagator<real_t<Scalar>> {
    using real = real_t<Scalar>;
    using step_type = work_t<real>;
    using scheme_row = typename scheme<step_type>::row;

public:
    action_propagator(const propagator_request<real>& request, Given given)
        : m_method(request.method), m_step(request.h), m_given(std::move(given)) {
        for (const scheme_row& row : m_method.rows) {
            m_times.push_back(row.time);
        }
    }

    bool solves_all_rows() const override { return true; }
    expense cost() const override { return Solver::cost(m_given); }

    void solve(space<real>& vectors, linear_problem<real>& problem, index row,
               vector_id out) const override {
        work_space& w = take_up(vectors, problem);
        if (m_method.is_explicit()) {
            return solve_alone(vectors, problem, w, m_method.rows[row], out);
        }
        if (problem.is_new.any() || !w.has_values) {
            solve_together(vectors, problem, w);
        }
        deliver(vectors, w, row, out);
    }

    void evaluate(space<real>& vectors, linear_problem<real>& problem, const step_type& s,
                  vector_id out) const override {
        solve_alone(vectors, problem, take_up(vectors, problem), m_method.at(s).rows[0], out);
    }

private:
    struct work_space {
        std::optional<Solver> solver;
        real accuracy = 0;
        real finest = 0;
        bool is_first = true;
        bool has_values = false;
        vector<Scalar> initial;
        matrix<Scalar> kappa;
        matrix<Scalar> solved; // the kappa that the values answer to
        matrix<Scalar> values;
        std::vector<real> weights;
    };

    /// A Solver bounds only its largest error, which must so meet the smallest entry's tolerance.
    work_space& take_up(space<real>& vectors, linear_problem<real>& problem) const {
        auto& w = work_for<work_space>(vectors, problem, m_method);
        if (!w.solver) {
            w.solver.emplace(vectors, m_given);
        }
        if (problem.takes_up_u0()) {
            w.initial.resize(vectors.length(problem.u0) / width<Scalar>);
            real negated = -range_of<Scalar>(vectors, problem.u0, problem.abs, problem.rel).first;
            vectors.processes().maximum(&negated, 1);
            w.accuracy = std::max<real>(-negated, epsilon<real>() * vectors.norm(problem.u0));
            w.finest = -negated;
            w.is_first = true;
            w.has_values = false;
        }
        return w;
    }

    void solve_together(space<real>& vectors, linear_problem<real>& problem, work_space& w) const {
        project(vectors, problem, w, m_method.projection, m_method.rows[0].inputs);
        if (std::exchange(w.has_values, false)) {
            w.solved = w.kappa - w.solved;
            add(vectors, w, w.solved, m_times);
        } else {
            start(vectors, problem, w, static_cast<index>(m_times.size()));
            add(vectors, w, w.kappa, m_times);
        }
        w.solved.swap(w.kappa);
        w.has_values = true;
        problem.is_new.reset();
    }

    /// The first piece of a row is the one at the row's own time, and so carries u0.
    void solve_alone(space<real>& vectors, const linear_problem<real>& problem, work_space& w,
                     const scheme_row& row, vector_id out) const {
        w.has_values = false;
        start(vectors, problem, w, 1);
        for (const auto& piece : row.pieces) {
            project(vectors, problem, w, piece.projection, row.inputs);
            add(vectors, w, w.kappa, {piece.time});
        }
        deliver(vectors, w, 0, out);
    }

    static void start(const space<real>& vectors, const linear_problem<real>& problem,
                      work_space& w, index columns) {
        std::copy_n(vectors.template read<Scalar>(problem.u0), w.initial.size(), w.initial.data());
        w.values.setZero(w.initial.size(), columns);
    }

    void add(space<real>& vectors, work_space& w, const matrix<Scalar>& kappa,
             const std::vector<step_type>& times) const {
        w.solver->add(vectors, m_given,
                      {w.initial, kappa, m_step, times, w.accuracy,
                       std::exchange(w.is_first, false), w.values, w.finest});
        w.initial.setZero();
    }

    static void deliver(space<real>& vectors, const work_space& w, index column, vector_id out) {
        std::copy_n(w.values.data() + column * w.values.rows(), vectors.length(out) / width<Scalar>,
                    vectors.template write<Scalar>(out));
    }

    static void project(const space<real>& vectors, const linear_problem<real>& problem,
                        work_space& w, const matrix<step_type>& projection,
                        const std::vector<index>& used) {
        const index size = w.initial.size();
        const index part = size / vectors.order();
        if (w.kappa.rows() != size || w.kappa.cols() != projection.rows()) {
            w.kappa.setZero(size, projection.rows()); // g leaves q alone
        }
        std::array<real*, max_terms> out;
        std::array<const real*, max_inputs> in;
        std::vector<real>& weights = w.weights;
        weights.clear();
        for (index j = 0; j < projection.rows(); ++j) {
            out[j] = reinterpret_cast<real*>(w.kappa.data() + (j + 1) * size - part);
            for (index l = 0; l < projection.cols(); ++l) {
                in[l] = vectors.read(problem.g[used[l]]);
                weights.push_back(static_cast<real>(projection(j, l)));
            }
        }
        mix<false>(out.data(), projection.rows(), in.data(), projection.cols(), weights.data(),
                   part * width<Scalar>);
    }

    const scheme<step_type>& m_method;
    step_type m_step;
    std::vector<step_type> m_times;
    Given m_given;
};

} // namespace boost_efcm::detail

#endif
