// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_PACKED_STAGES_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_PACKED_STAGES_HPP

#include <boost_efcm/propagator/dense/packed_table.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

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
    static constexpr index fixed_stages = K;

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
        step.statistics.way = solver().cost().name;
    }

    void start(const request& step) {
        m_table->free_stages(step.vectors.read(vector_id::initial), m_free);
    }

    void finish(const request& /*step*/) {}

    void guess_u0(const request& step) {
        for (int m = 0; m < size; ++m) {
            std::fill_n(m_v[m].data(), K, step.vectors.read(vector_id::initial)[m]);
        }
        update_all_g(step);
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

    void coefficient(const request& step, index j, vector_id kappa) const {
        real_type* out = step.vectors.write(kappa);
        for (int m = 0; m < size; ++m) {
            out[m] = (m_projection[j] * m_g[m]).sum();
        }
    }

    last_sizes<real_type> last_coefficients(const request& step,
                                            std::pair<vector_id, vector_id> like) const {
        const index first = (step.vectors.order() - 1) * size; // g acts on p
        const real_type* a = step.vectors.read(like.first) + first;
        const real_type* b = step.vectors.read(like.second) + first;
        const auto length = static_cast<real_type>(magnitude(step.h));
        last_sizes<real_type> sizes;
        for (int m = 0; m < size; ++m) {
            const auto size_of_entry = [&](int i) {
                return larger(magnitude(a[i]), magnitude(b[i]));
            };
            const real_type entry = larger(size_of_entry(m), size_of_entry(partner(m)));
            const real_type unit =
                1 / allowed(step, first + m, step.goal->step_abs, step.goal->step_rel * entry);
            for (std::size_t i = 0; i < 4 && i + 1 < K; ++i) {
                const real_type d = length * magnitude((m_projection[K - 1 - i] * m_g[m]).sum());
                sizes[i].include({entry, d, d * unit});
            }
        }
        return sizes;
    }

    void respond(const request& step, vector_id u0, const work_t<real_type>* shares, vector_id w,
                 const work_t<real_type>& s, vector_id out) const {
        lanes multiples = lanes::Zero();
        std::copy_n(shares, shares != nullptr ? K : 0, multiples.data());
        typename table::stage_values g;
        for (int m = 0; m < size; ++m) {
            g[m] = multiples * step.vectors.read(w)[m];
        }
        if (s == 1) {
            return m_table->result(0, step.vectors.read(u0), g, step.vectors.write(out));
        }
        unpack(step.vectors, u0, g, [&](const auto& unpacked, auto& problem) {
            unpacked.evaluate(step.vectors, problem, s, out);
        });
    }

    EIGEN_ALWAYS_INLINE weighted_norm<real_type> sweep(const request& step, std::size_t count,
                                                       bool /*is_first*/, const real_type& abs,
                                                       const real_type& rel) {
        do {
            for (int m = 0; m < size && count == 1; ++m) {
                m_old_v[m] = m_v[m][K - 1];
                m_old_g[m] = m_g[m][K - 1];
            }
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
            update_all_g(step);
        } while (--count > 0);
        return measure_change(step, abs, rel);
    }

    real_type g_change(const request& step, const real_type& abs, const real_type& rel) const {
        return in_tolerances(step, abs, rel, [&](int m) { return m_g[m][K - 1] - m_old_g[m]; });
    }

    real_type g_change_with(const request& step, const real_type& share, const real_type& abs,
                            const real_type& rel) const {
        return in_tolerances(step, abs, rel, [&](int m) {
            return m_g[m][K - 1] - m_old_g[m] + share * (m_v[m][K - 1] - m_old_v[m]);
        });
    }

    real_type movement(const request& step, const real_type& abs, const real_type& rel) const {
        return in_tolerances(step, abs, rel, [&](int m) { return m_v[m][K - 1] - m_v[m][0]; });
    }

    void march(const request& step) {
        step.statistics.g_calls += K;
        m_v = m_free;
        for (std::size_t l = 0; l < K; ++l) {
            update_g(step, l);
            if (l + 1 < K) {
                m_table->add_input(l, m_g, m_v);
            }
        }
    }

    void result(space<real_type>& vectors, index r, vector_id u) const {
        m_table->result(static_cast<int>(r), vectors.read(vector_id::initial), m_g,
                        vectors.write(u));
    }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) const {
        unpack(vectors, vector_id::initial, m_g, visit);
    }

    void retire(space<real_type>& /*vectors*/) {}
    void drop_propagator() {}
    const propagator<real_type>& solver() const { return m_table->unpacked(); }
    const scheme<work_t<real_type>>& method() const { return *m_method; }

private:
    template <class, std::size_t>
    friend class packed_stages;

    static const Equation& system_of(const request& step) {
        return static_cast<const Equation&>(step.system);
    }

    /// The entry that is the other part of the same complex number, if there is one.
    static int partner(int m) { return Equation::has_pairs ? m ^ 1 : m; }

    /// The tolerance of real number i of a state.
    static EIGEN_ALWAYS_INLINE real_type allowed(const request& step, index i, const real_type& abs,
                                                 const real_type& relative) {
        return abs * step.vectors.abs_share(i) + relative * step.vectors.rel_share(i) +
               (std::numeric_limits<real_type>::min)();
    }

    void unpack(space<real_type>& vectors, vector_id u0, const typename table::stage_values& g,
                solution_visitor<real_type> visit) const {
        linear_problem<real_type> problem{u0};
        problem.is_new.set();
        for (std::size_t l = 0; l < K; ++l) {
            real_type* input = vectors.write(problem.g[l] = vectors.take(extent::stage));
            for (int m = 0; m < size; ++m) {
                input[m] = g[m].data()[l];
            }
        }
        visit(solver(), problem);
        std::for_each(problem.g.begin(), problem.g.begin() + K,
                      [&](vector_id input) { vectors.give_back(input); });
    }

    EIGEN_ALWAYS_INLINE void update_g(const request& step, std::size_t l) {
        stage_type v;
        stage_type g;
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            Equation::entries(v)[m] = m_v[m].data()[l];
            Equation::entries(g)[m] = 0;
        }
        system_of(step).g_at(v, g, step.time_at(m_nodes[l]));
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            m_g[m].data()[l] = Equation::entries(g)[m];
        }
    }

    EIGEN_ALWAYS_INLINE void update_all_g(const request& step) {
        step.statistics.g_calls += K;
        BOOST_EFCM_KEEP_LOOP
        for (std::size_t l = 0; l < K; ++l) {
            update_g(step, l);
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
            update_g(step, l);
        }
        for (int m = 0; m < size; ++m) {
            m_change[m] = (m_v[m] - before[m]).abs();
        }
    }

    real_type size_at(int m) const {
        return (std::max)(magnitude(m_v[m][K - 1]), magnitude(m_v[m][0]));
    }

    template <class Entry>
    real_type in_tolerances(const request& step, const real_type& abs, const real_type& rel,
                            Entry entry) const {
        real_type ratio = 0;
        for (int m = 0; m < size; ++m) {
            const real_type scale = (std::max)(size_at(m), size_at(partner(m)));
            ratio = (std::max)(ratio, magnitude(entry(m)) / allowed(step, m, abs, rel * scale));
        }
        return ratio;
    }

    EIGEN_ALWAYS_INLINE weighted_norm<real_type>
    measure_change(const request& step, const real_type& abs, const real_type& rel) const {
        lanes largest = lanes::Zero();
        lanes ratio = largest;
        real_type scale = 0;
        const real_type zero = opaque(real_type(0));
        real_type total = 0; // which a NaN cannot leave, as it can a maximum
        for (int m = 0; m < size; ++m) {
            const real_type entry = (std::max)(size_at(m), size_at(partner(m)));
            scale = (std::max)(scale, entry);
            total += (m_v[m][0] + m_v[m][K - 1]) * zero;
            largest = largest.cwiseMax(m_change[m]);
            ratio = ratio.cwiseMax(m_change[m] * (1 / allowed(step, m, abs, rel * entry)));
        }
        if (!is_finite(total)) {
            return weighted_norm<real_type>::not_finite();
        }
        return {scale, largest.maxCoeff(),
                (std::min)(ratio.maxCoeff(), (std::numeric_limits<real_type>::max)())};
    }

    typename table::stage_values m_v;
    typename table::stage_values m_g;
    typename table::stage_values m_free;
    typename table::stage_values m_change;
    std::array<real_type, size> m_old_v{}; // the last stage, before the last sweep
    std::array<real_type, size> m_old_g{};
    std::array<lanes, K> m_projection;
    std::array<work_t<real_type>, K> m_nodes{};
    const scheme<work_t<real_type>>* m_method;
    std::shared_ptr<const table> m_table;
};

} // namespace boost_efcm::detail

#endif
