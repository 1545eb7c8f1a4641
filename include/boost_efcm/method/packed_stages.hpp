// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_PACKED_STAGES_HPP
#define BOOST_EFCM_METHOD_PACKED_STAGES_HPP

#include <boost_efcm/method/step_request.hpp>
#include <boost_efcm/propagator/packed_table.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <memory>

namespace boost_efcm::detail {

/// The members of `collocation` and of `explicit_stages` for a packed_table, with the `Equation`
/// and the K stages known at compile time. All stages of a sweep are formed together, and where the
/// compiler sees g, it vectorises the calls across them too.
template <class Equation, std::size_t K>
class packed_stages {
    using table = typename Equation::template table<K>;
    using lanes = typename table::lanes;
    using stage_type = typename Equation::stage_type;
    static constexpr int size = std::tuple_size_v<typename table::stage_values>;

public:
    using real_type = typename Equation::real_type;
    using time_type = typename Equation::time_type;
    using request = step_request<real_type, time_type>;

    explicit packed_stages(const scheme<work_t<real_type>>& method) : m_method(&method) {
        m_v.fill(lanes::Zero());
        m_g = m_free = m_change = m_v;
        m_projection.fill(lanes::Zero());
        for (index l = 0; l < index{K}; ++l) {
            m_nodes[l] = method.rows[l].time;
            for (index j = 0; j < method.projection.rows(); ++j) {
                m_projection[j][l] = static_cast<real_type>(method.projection(j, l));
            }
        }
    }

    void prepare(const request& step) {
        m_table = system_of(step).template pack<K>(step.propagator_for(*m_method));
    }

    void start(const request& step) {
        m_u0 = slot::initial;
        m_table->free_stages(step.vectors.read(m_u0), m_free);
    }

    void finish(const request& /*step*/) {}

    void guess_u0(const request& step) {
        for (int m = 0; m < size; ++m) {
            std::fill_n(m_v[m].data(), K, step.vectors.read(m_u0)[m]);
        }
        update_forces(step);
    }

    /// The columns of `weights` are padded like the lanes.
    template <std::size_t SourceK>
    void guess(const request& /*step*/, const packed_stages<Equation, SourceK>& source,
               const matrix<real_type>& weights) {
        const auto column = [&](std::size_t l) {
            return Eigen::Map<const lanes>(weights.data() + l * padded(K));
        };
        for (int m = 0; m < size; ++m) {
            m_g[m] = weighted_sum<SourceK>(column, source.m_g[m].data(), lanes(lanes::Zero()));
        }
    }

    real_type coefficient_size(const request& /*step*/, index j) const {
        real_type largest = 0;
        for (int m = 0; m < size; ++m) {
            largest = larger(largest, magnitude((m_projection[j] * m_g[m]).sum()));
        }
        return largest;
    }

    void coefficient(const request& step, index j, slot kappa) const {
        real_type* out = step.vectors.write(kappa);
        for (int m = 0; m < size; ++m) {
            out[m] = (m_projection[j] * m_g[m]).sum();
        }
    }

    void pose(const request& step, slot u0, const real_type* weights, slot w) {
        m_u0 = u0;
        for (int m = 0; m < size; ++m) {
            for (std::size_t l = 0; l < K; ++l) {
                m_g[m].data()[l] = weights[l] * step.vectors.read(w)[m];
            }
        }
    }

    EIGEN_ALWAYS_INLINE gauge<real_type> sweep(const request& step, std::size_t count,
                                               bool /*is_first*/, const real_type& abs,
                                               const real_type& rel) {
        do {
            if constexpr (Equation::is_unsplit) {
                if (step.goal->options.order == stage_options::sweep::automatic) {
                    sweep_in_turn(step);
                    continue;
                }
            }
            for (int m = 0; m < size; ++m) {
                const lanes next = m_table->stages(m, m_free, m_g);
                m_change[m] = (next - m_v[m]).abs();
                m_v[m] = next;
            }
            update_forces(step);
        } while (--count > 0);
        return measure_change(abs, rel);
    }

    void march(const request& step) {
        step.statistics.g_calls += K;
        m_v = m_free;
        for (std::size_t l = 0; l < K; ++l) {
            update_force(step, l);
            if (l + 1 < K) {
                m_table->add_input(l, m_g, m_v);
            }
        }
    }

    void result(space<real_type>& vectors, index r, slot u) const {
        m_table->result(static_cast<int>(r), vectors.read(m_u0), m_g, vectors.write(u));
    }

    void evaluate(space<real_type>& vectors, const work_t<real_type>& s, slot u) const {
        linear_problem<real_type> problem{m_u0};
        problem.is_new.set();
        for (std::size_t l = 0; l < K; ++l) {
            real_type* g = vectors.write(problem.g[l] = vectors.take(extent::stage));
            for (int m = 0; m < size; ++m) {
                g[m] = m_g[m].data()[l];
            }
        }
        m_table->unpacked().evaluate(vectors, problem, s, u);
        std::for_each(problem.g.begin(), problem.g.begin() + K,
                      [&](slot g) { vectors.give_back(g); });
    }

    const scheme<work_t<real_type>>& method() const { return *m_method; }

private:
    template <class, std::size_t>
    friend class packed_stages;

    static const Equation& system_of(const request& step) {
        return static_cast<const Equation&>(step.system);
    }

    EIGEN_ALWAYS_INLINE void update_force(const request& step, std::size_t l) {
        stage_type v;
        stage_type g;
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            Equation::entries(v)[m] = m_v[m].data()[l];
            Equation::entries(g)[m] = 0;
        }
        system_of(step).force_at(v, g, step.time_at(m_nodes[l]));
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            m_g[m].data()[l] = Equation::entries(g)[m];
        }
    }

    EIGEN_ALWAYS_INLINE void update_forces(const request& step) {
        step.statistics.g_calls += K;
        for (std::size_t l = 0; l < K; ++l) {
            update_force(step, l);
        }
    }

    /// With no linear part the iteration is slow, and gains more by using each stage at once.
    EIGEN_ALWAYS_INLINE void sweep_in_turn(const request& step) {
        const typename table::stage_values before = m_v;
        step.statistics.g_calls += K;
        BOOST_EFCM_UNROLL
        for (std::size_t l = 0; l < K; ++l) {
            for (int m = 0; m < size; ++m) {
                m_v[m].data()[l] = m_table->stage(l, m, m_free, m_g);
            }
            update_force(step, l);
        }
        for (int m = 0; m < size; ++m) {
            m_change[m] = (m_v[m] - before[m]).abs();
        }
    }

    real_type size_at(int m) const {
        return std::max(magnitude(m_v[m][K - 1]), magnitude(m_v[m][0]));
    }

    EIGEN_ALWAYS_INLINE gauge<real_type> measure_change(const real_type& abs,
                                                        const real_type& rel) const {
        lanes largest = lanes::Zero();
        lanes ratio = largest;
        real_type scale = 0;
        const real_type zero = opaque(real_type(0));
        real_type total = 0; // which a NaN cannot leave, as it can a maximum
        for (int m = 0; m < size; ++m) {
            const real_type entry =
                Equation::has_pairs ? std::max(size_at(m), size_at(m ^ 1)) : size_at(m);
            const real_type allowed = abs + rel * entry + std::numeric_limits<real_type>::min();
            scale = std::max(scale, entry);
            total += (m_v[m][0] + m_v[m][K - 1]) * zero;
            largest = largest.max(m_change[m]);
            ratio = ratio.max(m_change[m] * (1 / allowed));
        }
        if (!is_finite(total)) {
            return gauge<real_type>::not_finite();
        }
        return {scale, largest.maxCoeff(),
                std::min(ratio.maxCoeff(), std::numeric_limits<real_type>::max())};
    }

    typename table::stage_values m_v;
    typename table::stage_values m_g;
    typename table::stage_values m_free;
    typename table::stage_values m_change;
    std::array<lanes, K> m_projection;
    std::array<work_t<real_type>, K> m_nodes{};
    const scheme<work_t<real_type>>* m_method;
    std::shared_ptr<const table> m_table;
    slot m_u0 = slot::initial;
};

} // namespace boost_efcm::detail

#endif
