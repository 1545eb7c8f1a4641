// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_BOUND_SYSTEM_HPP
#define BOOST_EFCM_ODEINT_BOUND_SYSTEM_HPP

#include <boost_efcm/jacobian/consistent_state.hpp>
#include <boost_efcm/jacobian/krylov_jacobian.hpp>
#include <boost_efcm/method/collocation/frozen_jacobian.hpp>
#include <boost_efcm/propagator/dense/packed_table.hpp>
#include <boost_efcm/propagator/runge_kutta.hpp>
#include <boost_efcm/state/cell.hpp>
#include <boost_efcm/step/request.hpp>

#include <cstddef>
#include <memory>
#include <type_traits>

namespace boost_efcm::detail {

/// Whether a state is small enough for its stages to be packed, in an equation of this order.
template <class State>
constexpr bool is_small(int order) {
    constexpr int size = small_size<State>();
    return size >= order && size <= 16 * order && size % order == 0;
}

/// A system as the engine sees it, which is shown only the given `Times`. Here the types of the
/// system and the state end. Unless it `TakesModes`, a Jacobian acts as A only by solves.
template <class System, class State, class Time, class Algebra, class Space, class Times,
          bool TakesModes>
class bound_system final : public equation<typename Space::real_type, Time> {
public:
    using real_type = typename Space::real_type;
    using time_type = Time;
    using state_type = State;
    using stage_type = typename stage_of<State, System::order>::type;

    bound_system(const System& system, Algebra& algebra, const Times& times)
        : equation<real_type, Time>(system.bounds(), System::follows_solution), m_system(system),
          m_algebra(algebra), m_times(times) {}

    void nonlinear_term(space<real_type>& vectors, vector_id v, vector_id g,
                        const Time& t) const override {
        modify<stage_type>(
            vectors, g, [&](stage_type& out) { g_at(state_at<stage_type>(vectors, v), out, t); });
    }

    void rhs(space<real_type>& vectors, vector_id u, vector_id dudt, const Time& t) const override {
        modify<State>(vectors, dudt,
                      [&](State& out) { rhs_at(state_at<const State>(vectors, u), out, t); });
    }

    void acceleration([[maybe_unused]] space<real_type>& vectors, [[maybe_unused]] vector_id q,
                      [[maybe_unused]] vector_id a, [[maybe_unused]] const Time& t) const override {
        if constexpr (order == 2) {
            const index d = vectors.length(q) / width<scalar_of<State>>;
            m_system.template accelerate<stage_type>(vectors.template read<scalar_of<State>>(q),
                                                     vectors.template write<scalar_of<State>>(a), d,
                                                     m_times(t), m_algebra);
        }
    }

    std::shared_ptr<const linear_part<real_type>>
    linear([[maybe_unused]] space<real_type>& vectors) const override {
        if constexpr (System::follows_solution) {
            return std::make_shared<zero_part<real_type>>();
        } else {
            return m_system.template linear<Space>(
                state_at<const State>(vectors, vector_id::initial));
        }
    }

    boxed<linearizer<real_type, Time>>
    linearization([[maybe_unused]] const step_request<real_type, Time>& step) const override {
        if constexpr (!System::follows_solution) {
            return {};
        } else if constexpr (System::has_solver) {
            refuse("a preconditioner serves only Radau's method; take adaptive_efcm or "
                   "adaptive_efcm_dense_out, and leave its method automatic");
        } else if constexpr (TakesModes && System::has_dense_jacobian) {
            constexpr int known = layout<State>::static_size;
            return linearize_by_modes<scalar_of<State>,
                                      (known > 0 && known <= 16 ? known : Eigen::Dynamic)>(step);
        } else {
            return linearize_by_solves(step);
        }
    }

    void function(space<real_type>& vectors, vector_id u, vector_id f,
                  const Time& t) const override {
        if constexpr (System::has_jacobian) {
            modify<State>(vectors, f, [&](State& out) {
                m_system.function(state_at<const State>(vectors, u), out, m_times(t));
            });
        } else {
            rhs(vectors, u, f, t);
        }
    }

    jacobian_terms<real_type> terms([[maybe_unused]] index reals) const override {
        if constexpr (System::has_jacobian) {
            static_assert(!is_shared<State> || System::has_solver,
                          "boost_efcm: linearized needs the whole state on one process, or a "
                          "preconditioner.");
            return m_system.template terms<scalar_of<State>>(reals / width<scalar_of<State>>);
        } else {
            const bool is_large =
                is_shared<State> || reals > largest_full_jacobian * largest_full_jacobian;
            return {{}, {}, false, has_pairs ? 2 : 1, System::is_matrix_free && is_large};
        }
    }

    std::shared_ptr<const mass_form<real_type>> mass([[maybe_unused]] index reals) const override {
        if constexpr (System::has_mass) {
            return terms(reals).mass;
        } else {
            return nullptr;
        }
    }

    bool settle([[maybe_unused]] const step_request<real_type, Time>& step,
                [[maybe_unused]] vector_id u, [[maybe_unused]] bool is_required) const override {
        if constexpr (System::has_mass) {
            return solve_constraints(step, real_type(0), u, is_required);
        } else {
            return true;
        }
    }

    void differentiate([[maybe_unused]] space<real_type>& vectors, [[maybe_unused]] vector_id u,
                       [[maybe_unused]] const Time& t,
                       [[maybe_unused]] compressed<real_type>& j) const override {
        if constexpr (System::has_jacobian) {
            m_system.differentiate(state_at<const State>(vectors, u), m_times(t), j);
        }
    }

    boxed<unstored_jacobian<real_type, Time>>
    unstored([[maybe_unused]] const pencil<real_type>& matrices) const override {
        if constexpr (System::has_solver || System::is_matrix_free) {
            return make_krylov_jacobian<real_type, Time>(matrices);
        } else {
            return {};
        }
    }

    void function_here(space<real_type>& vectors, vector_id u, vector_id f,
                       const Time& t) const override {
        if constexpr (takes_solver) {
            modify<State>(vectors, f, [&](State& out) {
                m_system.template function<single_process>(state_at<const State>(vectors, u), out,
                                                           m_times(t));
            });
        } else {
            function(vectors, u, f, t);
        }
    }

    bool is_set_up([[maybe_unused]] const real_type& gamma) const override {
        if constexpr (takes_solver) {
            return m_system.solver().is_set_up(gamma);
        } else {
            return true;
        }
    }

    void set_up([[maybe_unused]] space<real_type>& vectors, [[maybe_unused]] vector_id u,
                [[maybe_unused]] const Time& t,
                [[maybe_unused]] const real_type& gamma) const override {
        if constexpr (takes_solver) {
            m_system.solver().set_up(state_at<const State>(vectors, u), m_times(t), gamma);
        }
    }

    void precondition(space<real_type>& vectors, [[maybe_unused]] const real_type& gamma,
                      vector_id r, vector_id z) const override {
        if constexpr (takes_solver) {
            modify<State>(vectors, z, [&](State& out) {
                m_system.solver().solve(gamma, state_at<const State>(vectors, r), out);
            });
        } else {
            vectors.copy(z, r);
        }
    }

    Time shown(const Time& t) const override { return m_times(t); }

    static constexpr int order = System::order;
    static constexpr bool is_flat = Space::is_flat;
    static constexpr bool takes_solver = System::has_solver && !System::is_unsplit;
    static constexpr bool takes_newton =
        is_flat && (!is_shared<State> || takes_solver || System::is_matrix_free);
    /// The reals of its state, if they are few and known, and it is likely to need Newton's method.
    static constexpr int small_reals =
        is_small<State>(1) && (System::has_jacobian || System::is_unsplit) ? small_size<State>()
                                                                           : Eigen::Dynamic;

    // The rest is for stages that are packed.

    static constexpr bool is_packed =
        System::can_pack && Space::is_flat && is_small<State>(System::order);

    static constexpr bool is_unsplit = System::is_unsplit;
    static constexpr bool has_pairs = is_complex<typename entry_of<State>::type>;

    template <std::size_t K>
    using table = packed_table<real_type, small_size<stage_type>(), K, System::order,
                               System::is_diagonal && (is_unsplit || !has_pairs)>;

    template <std::size_t K>
    std::shared_ptr<const table<K>> pack(const propagator_request<real_type>& request) const {
        if constexpr (is_unsplit) {
            return std::make_shared<table<K>>(
                request.method,
                std::make_shared<runge_kutta_propagator<real_type>>(request.method, request.h),
                false);
        } else {
            const auto& a = m_system.a();
            return a.cache().template get<table<K>>(
                {&request.method, nullptr, has_pairs}, request.h, request.bounds.cache_bytes,
                request.built(), [&] {
                    return std::make_shared<table<K>>(
                        request.method,
                        a.template tabulate<scalar_of<State>, System::order>(request), has_pairs);
                });
        }
    }

    EIGEN_ALWAYS_INLINE void g_at(const stage_type& v, stage_type& g, const Time& t) const {
        m_system.nonlinear_term(v, g, m_times(t), m_algebra);
    }

    EIGEN_ALWAYS_INLINE void rhs_at(const State& u, State& dudt, const Time& t) const {
        m_system.rhs(u, dudt, m_times(t), m_algebra);
    }

    template <class Vector>
    static EIGEN_ALWAYS_INLINE real_type* entries(Vector& x) {
        return reinterpret_cast<real_type*>(data_of(x));
    }

private:
    const System& m_system;
    Algebra& m_algebra;
    Times m_times;
};

} // namespace boost_efcm::detail

#endif
