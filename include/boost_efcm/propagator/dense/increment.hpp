// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_DENSE_INCREMENT_HPP
#define BOOST_EFCM_PROPAGATOR_DENSE_INCREMENT_HPP

#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/dense/jacobian_basis.hpp>
#include <boost_efcm/propagator/dense/matrix.hpp>
#include <boost_efcm/propagator/modal/mode_table.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <memory>
#include <optional>
#include <type_traits>

namespace boost_efcm::detail {

inline constexpr const char* jacobian_advice =
    "give linearized a band or a pattern, or take adaptive_efcm";

/// A = -J for the Jacobian J at one point of the solution. It is diagonalised, so that propagators
/// cost only scalar functions, unless its eigenvectors are ill-conditioned.
///
/// Its propagators solve w' + A w = f + A w for the increment w = u - u0, so their inputs are
/// values of the whole right-hand side f. `Size` is that of a small state, or Dynamic.
template <class Scalar, int Size>
class jacobian_part final : public linear_part<real_t<Scalar>>,
                            public std::enable_shared_from_this<jacobian_part<Scalar, Size>> {
    using real = real_t<Scalar>;
    using step_type = work_t<real>;
    using column = Eigen::Matrix<Scalar, Size, 1>;

public:
    /// Rounding errors in a step's increment grow by the condition of the eigenvectors, so a step
    /// that needs only a relative `accuracy` can bear a larger one.
    jacobian_part(const matrix<Scalar>& jacobian, [[maybe_unused]] const real& accuracy,
                  [[maybe_unused]] bool may_diagonalize)
        : m_size(jacobian.rows()) {
        if constexpr (std::is_floating_point_v<real>) {
            if (m_size > 0 && may_diagonalize &&
                m_basis.diagonalize(-jacobian,
                                    std::clamp<real>(accuracy / epsilon<real>(), 1e3, 1e6))) {
                return;
            }
        }
        m_dense = std::make_shared<matrix<Scalar>>(-jacobian);
    }

    propagator_ptr<real> propagate(const propagator_request<real>& request) const override {
        ++request.built();
        return std::make_shared<increment>(request, this->shared_from_this());
    }

    bool has_modes() const { return !m_dense; }

    double frequency() const override {
        return m_dense ? frequency_bound(*m_dense, 1) : m_basis.modes().frequency(1);
    }

    void complete_g(space<real>& vectors, vector_id dv, vector_id df) const override {
        Scalar* f = vectors.template write<Scalar>(df);
        if (m_dense) {
            return add_product(f, panel_of(*m_dense), vectors.template read<Scalar>(dv));
        }
        work_space* held = std::any_cast<work_space>(&vectors.work);
        work_space& w = held != nullptr ? *held : vectors.work.template emplace<work_space>();
        w.resize(m_size, 0);
        Scalar* modes = w.inputs.data() + w.inputs.size() - 2 * m_size; // holds only sums
        w.x.setZero();
        m_basis.forward(w.x.data(), vectors.template read<Scalar>(dv), modes, w.y, w.z);
        m_basis.backward(modes, w.x.data(), w.y);
        Eigen::Map<column>(f, m_size) += w.x;
    }

private:
    struct work_space {
        column x;
        column y;
        column z;
        /// With room for complex modes: w(0) = 0, the inputs f + A w, and one sum.
        vector<Scalar> inputs;

        void resize(index size, index k) {
            if (inputs.size() < 2 * size * (k + 2)) {
                x = y = z = column::Zero(size);
                inputs.setZero(2 * size * (k + 2));
            }
        }
    };

    class increment final : public propagator<real> {
    public:
        increment(const propagator_request<real>& request, std::shared_ptr<const jacobian_part> a)
            : m_method(request.method), m_step(request.h), m_a(std::move(a)),
              m_stride(m_a->m_size * (m_a->m_dense ? 1 : 2)),
              m_table(m_method, m_a->m_basis.modes(), 1) {
            if (m_a->m_dense) {
                m_matrices.emplace(request, m_a->m_dense, jacobian_advice);
            } else {
                m_table.template fill<1, std::is_floating_point_v<real>>(m_method, m_step, nullptr);
            }
        }

        void solve(space<real>& vectors, linear_problem<real>& problem, index row,
                   vector_id out) const override {
            work_space& w = take_up(vectors, problem, row);
            m_matrices
                ? m_matrices->apply(w.inputs.data(), row, w.x.data())
                : sum_modes(w, m_table, m_table.is_idle(m_method, row, 1) ? m_method.stages : row,
                            m_method.rows[row].inputs);
            add_to_u0(vectors, problem, w, out);
        }

        void evaluate(space<real>& vectors, linear_problem<real>& problem, const step_type& s,
                      vector_id out) const override {
            work_space& w = take_up(vectors, problem, 0);
            if (m_matrices) {
                m_matrices->advance(w.inputs.data(), s, w.x.data());
            } else {
                const scheme<step_type> point = m_method.at(s);
                mode_table<real> table(point, m_a->m_basis.modes(), 1);
                table.template fill<1, std::is_floating_point_v<real>>(point, m_step, nullptr);
                sum_modes(w, table, 0, point.rows[0].inputs);
            }
            add_to_u0(vectors, problem, w, out);
        }

        /// A new step size takes a new Jacobian too.
        expense cost() const override {
            const auto d = static_cast<double>(m_a->m_size);
            return m_matrices ? m_matrices->cost()
                              : expense{"eigenvectors", 30 * d * d + m_table.cost(), 3 * d};
        }

    private:
        Scalar* input(work_space& w, index l) const { return w.inputs.data() + (l + 1) * m_stride; }

        Eigen::Map<const column> see(const space<real>& vectors, vector_id x) const {
            return {vectors.template read<Scalar>(x), m_a->m_size};
        }

        EIGEN_ALWAYS_INLINE work_space& take_up(space<real>& vectors, linear_problem<real>& problem,
                                                index row) const {
            auto& w = work_for<work_space>(vectors, problem, m_method);
            if (problem.takes_up_u0()) {
                w.resize(m_a->m_size, m_method.inputs());
                std::fill(w.inputs.data(), input(w, 0), Scalar(0));
            }
            for (const index l : m_method.rows[row].inputs) {
                if (!problem.takes_up(l)) {
                    continue;
                }
                const Scalar* f = vectors.template read<Scalar>(problem.g[l]);
                w.x = see(vectors, problem.v[l]) - see(vectors, problem.u0);
                if (m_matrices) {
                    std::copy_n(f, w.x.size(), input(w, l));
                    add_product(input(w, l), panel_of(*m_a->m_dense), w.x.data());
                } else {
                    m_a->m_basis.forward(f, w.x.data(), input(w, l), w.y, w.z);
                }
            }
            return w;
        }

        EIGEN_ALWAYS_INLINE void sum_modes(work_space& w, const mode_table<real>& table, index line,
                                           const std::vector<index>& inputs) const {
            if constexpr (Size != Eigen::Dynamic && std::is_floating_point_v<Scalar>) {
                // The line is then one chunk, and the sum fits in registers.
                if (m_a->m_basis.modes().is_real) {
                    const real* factors = &table.factor(line, 0, 0);
                    column sum = column::Zero();
                    for (const index l : inputs) {
                        sum += Eigen::Map<const column>(factors += chunk_size)
                                   .cwiseProduct(Eigen::Map<const column>(input(w, l)));
                    }
                    return m_a->m_basis.backward(sum.data(), w.x.data(), w.y);
                }
            }
            std::array<const real*, max_summands> in;
            in[0] = reinterpret_cast<const real*>(w.inputs.data());
            for (std::size_t l = 0; l < inputs.size(); ++l) {
                in[l + 1] = reinterpret_cast<const real*>(input(w, inputs[l]));
            }
            table.apply(line, in.data(), reinterpret_cast<real*>(input(w, m_method.inputs())),
                        nullptr);
            m_a->m_basis.backward(input(w, m_method.inputs()), w.x.data(), w.y);
        }

        EIGEN_ALWAYS_INLINE void add_to_u0(space<real>& vectors,
                                           const linear_problem<real>& problem, const work_space& w,
                                           vector_id out) const {
            Eigen::Map<column>(vectors.template write<Scalar>(out), m_a->m_size) =
                see(vectors, problem.u0) + w.x;
        }

        const scheme<step_type>& m_method;
        step_type m_step;
        std::shared_ptr<const jacobian_part> m_a;
        index m_stride;
        mode_table<real> m_table;
        std::optional<matrix_propagator<Scalar, Scalar>> m_matrices;
    };

    index m_size;
    jacobian_basis<Scalar> m_basis;
    std::shared_ptr<const matrix<Scalar>> m_dense; // null if A is diagonalised
};

} // namespace boost_efcm::detail

#endif
