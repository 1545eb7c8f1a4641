// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_RADAU_STAGES_HPP
#define BOOST_EFCM_JACOBIAN_RADAU_STAGES_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/math/tableau/radau_splitting.hpp>
#include <boost_efcm/math/tableau/radau_table.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace boost_efcm::detail {

/// The stages z_l = w(c_l) of Radau collocation for M w' = h F, w(0) = 0, and Newton's corrections
/// to them. The stages of an unknown lie side by side, in vector lanes.
template <class Real>
class radau_stages {
    using lanes = simd_pack<Real>;

public:
    static constexpr index most_groups = groups_for<Real>(most_radau_stages<Real>);
    /// A number for each stage, or for each Legendre coefficient.
    using line = std::array<lanes, most_groups>;

    /// The stages are then undefined.
    void shape(const radau_table<Real>& table, index n) {
        m_table = &table;
        m_size = n;
        m_z.resize(n * groups());
    }

    const radau_table<Real>& table() const { return *m_table; }
    index size() const { return m_size; }
    index groups() const { return groups_for<Real>(m_table->stages); }
    /// Those of unknown i.
    lanes* of(index i) { return m_z.data() + i * groups(); }
    const lanes* of(index i) const { return m_z.data() + i * groups(); }
    /// A SIMD pack for each unknown, once the stages are no longer needed.
    lanes* spare() { return m_z.data(); }

    /// Corrects the stages, where `rhs(i, l)` is entry i of F at stage l. For each unknown,
    /// `see(i, r)` is shown the residual of its last stage, and later `changed(i, dz)` its
    /// correction.
    template <int Count, class Rhs, class See, class Changed>
    void correct(size_constant<Count> count, const shifts<Real>& step,
                 shifted_factors<Real>& factors, Rhs rhs, See see, Changed changed) {
        m_x.resize(m_z.size());
        load(count, step, rhs, see, [this](index i, const auto& residual) {
            for (index g = 0; g < groups(); ++g) {
                m_x[g * m_size + i] = m_table->load.template times<Count>(g, residual);
            }
        });
        factors.solve(step, m_x.data());
        respond(count, m_table->respond, changed, [this](index i, index l) -> const Real& {
            return reals_of(&m_x[l / 8 * m_size + i])[l % 8 / 2 + l % 2 * 4];
        });
    }

    /// The first half of that, for a radau_splitting. It has an array for each stage, which may be
    /// those of F.
    template <int Count, class Rhs, class See>
    void load_columns(size_constant<Count> count, const shifts<Real>& step, Real* const* columns,
                      Rhs rhs, See see) {
        const simd_matrix<Real>& matrix = radau_splitting<Real>::of(m_table->stages).load;
        load(count, step, rhs, see, [&](index i, const auto& residual) {
            const index s = this->count(count);
            const lanes x = matrix.template times<Count>(0, residual);
            BOOST_EFCM_UNROLL
            for (index l = 0; l < s; ++l) {
                columns[l][i] = reals_of(&x)[l];
            }
        });
    }

    /// The second half.
    template <int Count, class Changed>
    void respond_to_columns(size_constant<Count> count, const Real* const* columns,
                            Changed changed) {
        respond(count, radau_splitting<Real>::of(m_table->stages).respond, changed,
                [columns](index i, index l) -> const Real& { return columns[l][i]; });
    }

    /// Calls `see(i, x)` with each entry x of M w'(1).
    template <class See>
    void show_last_derivatives(const pencil<Real>& matrices, See see) {
        const index last = m_table->stages - 1;
        if (matrices.mass) {
            weigh_derivatives(matrices);
        }
        for (index i = 0; i < m_size; ++i) {
            Real derivative =
                matrices.mass ? reals_of(&m_derivatives[i * groups()])[last] : Real(0);
            for (index g = 0; g < groups() && !matrices.mass; ++g) {
                derivative += dot(m_table->last_derivative[g], of(i)[g]);
            }
            see(i, derivative);
        }
    }

    /// Calls `work` with the number of stages: as a constant, if it is one that fills few lanes.
    template <class Work>
    EIGEN_ALWAYS_INLINE void with_count(Work work) const {
        if constexpr (std::is_same_v<Real, double>) {
            return m_table->stages == 8   ? work(size_constant<8>())
                   : m_table->stages == 6 ? work(size_constant<6>())
                                          : work(size_constant<4>());
        } else {
            work(size_constant<Eigen::Dynamic>());
        }
    }

    template <int Count>
    index count(size_constant<Count> /*known*/) const {
        return Count == Eigen::Dynamic ? m_table->stages : Count;
    }

    /// out = the product of a matrix with the numbers in the SIMD packs from x on.
    template <int Count>
    EIGEN_ALWAYS_INLINE void apply(size_constant<Count> /*count*/, const simd_matrix<Real>& matrix,
                                   const lanes* x, lanes* out) const {
        for (index g = 0; g < groups(); ++g) {
            out[g] = matrix.template times<Count>(
                g, [x](index l) -> const Real& { return reals_of(x)[l]; });
        }
    }

private:
    void weigh_derivatives(const pencil<Real>& matrices) {
        m_derivatives.assign(m_z.size(), lanes::all(0));
        with_count([&](auto count) {
            for (index j = 0; j < m_size; ++j) {
                line own;
                apply(count, m_table->differentiate, of(j), own.data());
                matrices.mass->entries.for_column(j, [&](index i, const Real& m) {
                    for (index g = 0; g < groups(); ++g) {
                        lanes& sum = m_derivatives[i * groups() + g];
                        sum = sum + own[g] * m;
                    }
                });
            }
        });
    }

    /// The residual is formed before it is split among the poles, so that the digits which that
    /// cancels are only those of a correction.
    template <int Count, class Rhs, class See, class Store>
    BOOST_EFCM_KERNEL void load(size_constant<Count> count, const shifts<Real>& step, Rhs rhs,
                                See see, Store store) {
        const Real h = step.h;
        const bool has_mass = step.matrices.mass != nullptr;
        if (has_mass) {
            weigh_derivatives(step.matrices);
        }
        const index s = this->count(count);
        for (index i = 0; i < m_size; ++i) {
            line derivatives;
            if (!has_mass) {
                apply(count, m_table->differentiate, of(i), derivatives.data());
            }
            const Real* known =
                reals_of(has_mass ? &m_derivatives[i * groups()] : derivatives.data());
            const auto residual = [&](index l) { return Real(h * rhs(i, l) - known[l]); };
            see(i, residual(s - 1));
            store(i, residual);
        }
    }

    /// `solved(i, l)` is entry i of solution l.
    template <int Count, class Changed, class Solved>
    BOOST_EFCM_KERNEL void respond(size_constant<Count> /*count*/, const simd_matrix<Real>& matrix,
                                   Changed changed, Solved solved) {
        for (index i = 0; i < m_size; ++i) {
            line change;
            for (index g = 0; g < groups(); ++g) {
                change[g] = matrix.template times<Count>(
                    g, [&](index l) -> const Real& { return solved(i, l); });
                of(i)[g] = of(i)[g] + change[g];
            }
            changed(i, change);
        }
    }

    const radau_table<Real>* m_table = nullptr;
    index m_size = 0;
    std::vector<lanes> m_z;
    std::vector<lanes> m_x;           // the loads of the poles, and then their solutions
    std::vector<lanes> m_derivatives; // M w' at the stages
};

} // namespace boost_efcm::detail

#endif
