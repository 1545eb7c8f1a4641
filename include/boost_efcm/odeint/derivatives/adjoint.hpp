// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_ADJOINT_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_ADJOINT_HPP

#include <boost_efcm/derivative/step_integral.hpp>
#include <boost_efcm/odeint/adaptive.hpp>
#include <boost_efcm/odeint/derivatives/pullback.hpp>
#include <boost_efcm/odeint/derivatives/trajectory.hpp>
#include <boost_efcm/problem/system/adjoint.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

namespace boost_efcm {

namespace detail {

/// The tolerances of an adjoint run. It is linear, and lambda has units of its own, so the user's
/// absolute tolerance serves only to tell the scale of each entry of u.
template <class Real>
class adjoint_tolerances {
public:
    /// `peaks` are those of the reals of u, and `shares` those of `abs`, or null.
    adjoint_tolerances(const std::vector<Real>& peaks, index width, const Real& abs,
                       const Real* shares, const Real& rel)
        : m_scales(peaks), m_rel(rel) {
        const auto n = static_cast<index>(peaks.size());
        const auto own = [&](index i) {
            return shares != nullptr ? Real(abs * shares[i & -width]) : abs;
        };
        if (rel == 0) {
            m_rel = Real(1e-3);
            for (index i = 0; i < n; ++i) {
                m_rel = own(i) < m_rel * peaks[i] ? Real(own(i) / peaks[i]) : m_rel;
            }
        }
        m_rel = std::max<Real>(m_rel, 16 * epsilon<Real>());
        for (index i = 0; i < n; ++i) {
            m_scales[i] = larger(peaks[i], peaks[i ^ (width - 1)]) + own(i) / m_rel;
        }
    }

    const Real& rel() const { return m_rel; }
    Real* scales() { return m_scales.data(); }

    /// What gives the absolute tolerance of an entry that answers to one of u with some scale. That
    /// is `rel` times the largest of x, or less if it could still change the cost by that share.
    auto for_start(const Real* x) const {
        const Real size = largest_entry(x, static_cast<index>(m_scales.size()));
        Real cost = 0;
        for (const Real& scale : m_scales) {
            cost = larger<Real>(cost, magnitude(*x++) * scale);
        }
        return [size, cost, rel = m_rel](const Real& scale) {
            return Real(rel * (size == 0                         ? Real(1)
                               : cost > 0 && cost < size * scale ? Real(cost / scale)
                                                                 : size));
        };
    }

private:
    std::vector<Real> m_scales;
    Real m_rel;
};

/// A stepper like the user's for the adjoint run from mu, whose reports are in the user's time.
template <class Controlled, class State, class Real>
Controlled adjoint_stepper(Controlled& given, const State& mu,
                           adjoint_tolerances<Real>& tolerances) {
    using value = typename Controlled::value_type;
    using bound = tolerance<typename Controlled::odeint_typedefs>;
    const auto absolute = tolerances.for_start(reinterpret_cast<const Real*>(data_of(mu)));
    State each = mu;
    Real least = absolute(0);
    for (index i = 0; i < size_of(mu); ++i) {
        const Real own = absolute(tolerances.scales()[i * width<scalar_of<State>>]);
        data_of(each)[i] = own;
        least = (std::min)(least, own);
    }
    const bound abs = 16 * least > absolute(0) ? bound(static_cast<value>(least)) : bound(each);
    const auto rel = static_cast<value>(tolerances.rel());
    adaptive_options options = stepper_access::loop(given).options();
    if (options.on_step) {
        options.on_step = [&shown =
                               stepper_access::loop(given).options().on_step](step_report report) {
            report.t = -report.t;
            report.dt = -report.dt;
            shown(report);
        };
    }
    Controlled made(abs.as_absolute(), rel, stepper_access::loop(given).max_dt(),
                    {abs, bound(rel), std::move(options)});
    stepper_access::statistics(made) = given.statistics();
    return made;
}

/// The longest step from t toward `end`, or zero for any. It spans only a few of the path's, lest
/// it leap over what has kept those short.
template <class Real, class Time>
Time longest_over(const piecewise_polynomial<Real, Time>& path, const Time& t, const Time& end) {
    constexpr std::size_t most = 8;
    const std::vector<Time>& times = path.times();
    const std::size_t step = path.step_at(t);
    const bool goes_back = (end < t) == (times.front() < times.back());
    if (goes_back ? step < most : step + most + 1 >= times.size()) {
        return 0;
    }
    const Time span = magnitude<Time>(t - times[goes_back ? step + 1 - most : step + most]);
    return static_cast<Time>(step_size(by_collocation, static_cast<double>(span)));
}

/// Something like what the function of a system sees of the state u.
template <class System, class State>
auto stage_like(const State& u) {
    if constexpr (has_halves<System>) {
        using half = typename stage_of<State, 2>::type;
        return half(half::Zero(size_of(u) / 2));
    } else {
        return u;
    }
}

} // namespace detail

/// Takes `lambda` from dJ/du(t1) to dJ/du(t0), along the `path` of a run of this system, and adds
/// dJ/dp to `gradient`. Its cost hardly depends on the number of parameters. Returns the number of
/// steps.
///
/// `pullback(u, lambda, t, du, dp)` sets du = (dg/du)^T lambda and dp = (dg/dp)^T lambda, which
/// come sized and zeroed; g is the function that the system was given. For a complex state the
/// inner product is Re(lambda^H v). With a mass matrix it is shown M^-H lambda. For `second_order`,
/// u, lambda and du are Eigen vectors as long as q.
///
/// Throws as a step does, and std::invalid_argument if a size is wrong, a time lies outside the
/// path, dt does not lead to t0, M is singular, or A has no known adjoint. The arguments are then
/// unchanged.
template <class Stepper, class System, class PathState, class PathTime, class Pullback, class State,
          class Gradient>
std::size_t integrate_adjoint(Stepper stepper, System system,
                              const trajectory<PathState, PathTime>& path, Pullback pullback,
                              State&& lambda, Gradient&& gradient, detail::time_of<Stepper> t1,
                              detail::time_of<Stepper> t0, detail::time_of<Stepper> dt) {
    using namespace detail;
    auto& given = adaptive_in(stepper);
    using controlled = std::decay_t<decltype(given)>;
    using state = typename controlled::state_type;
    using time = typename controlled::time_type;
    using real = real_t<scalar_of<state>>;
    static_assert(std::is_same_v<PathState, state> && std::is_same_v<PathTime, time>,
                  "boost_efcm: the trajectory must have the stepper's types of state and time.");
    static_assert(std::is_same_v<scalar_of<owner_t<Gradient>>, real>,
                  "boost_efcm: the gradient must be a vector of reals, as precise as the state.");
    const auto reals_in = [](auto& x) {
        return reinterpret_cast<same_const<std::remove_reference_t<decltype(x)>, real>*>(
            data_of(x));
    };

    require_interval<time>(t1, t0, dt);
    trajectory_access::record_at<time>(path, t0);
    const auto& [start, solution] = trajectory_access::record_at<time>(path, t1);
    state mu = whole_copy<state>(lambda);
    const state* shares = stepper_access::shares(given)[0].get();
    for (const auto& [x, name] :
         {std::pair{&std::as_const(mu), "lambda"}, {shares, "the absolute tolerance"}}) {
        if (x != nullptr && !same_shape(*x, start)) {
            refuse(name, " differs in size or shape from the trajectory's states",
                   counts_of(*x, start));
        }
    }
    if (!all_finite(data_of(mu), size_of(mu))) {
        refuse("lambda is not finite");
    }
    const auto& forward = split<true>(without_jumps(system));
    forward.check(mu);

    auto& loop = stepper_access::loop(given);
    adjoint_tolerances<real> tolerances(solution.peaks(), width<scalar_of<state>>, loop.abs(),
                                        shares != nullptr ? reals_in(*shares) : nullptr,
                                        loop.rel());
    const real gradient_abs = tolerances.for_start(reals_in(mu))(1);
    const adjoint_coordinates<real> coordinates(forward, mu);
    coordinates.from_lambda(reals_in(mu));
    coordinates.swap_halves(tolerances.scales());
    controlled backward = adjoint_stepper(given, mu, tolerances);

    owner_t<Gradient> total = gradient;
    const auto like = stage_like<std::decay_t<decltype(forward)>>(mu);
    bound_pullback function(unwrap(pullback), solution, like, total);
    auto adjoint = with_reversed_jumps(system, adjoint_system(forward, std::ref(function), like));
    const auto integrand = [&](const space<real>& vectors, vector_id x, const time& t) {
        ++vectors.statistics->g_calls;
        return data_of(function.call_on(vectors.template read<scalar_of<state>>(x), t));
    };
    const real unit = largest_entry(reals_in(mu), size_of(mu) * width<scalar_of<state>>);
    step_integral<real, time> integral(integrand, size_of(total), gradient_abs, tolerances.rel(),
                                       unit > 0 ? unit : real(1));
    followed_run<controlled> run(backward, integral, -t1, -dt);
    try {
        while (run.now() != time(-t0)) {
            run.step(adjoint, mu, -t0, longest_over<real, time>(solution, -run.now(), t0));
        }
    } catch (const convergence_error& error) {
        throw convergence_error(message(error.what(), " (in the adjoint run, whose time is -t)"));
    }

    coordinates.to_lambda(reals_in(mu));
    add_scaled(data_of(total), integral.sum().data(), real(1), size_of(total));
    stepper_access::statistics(given) = backward.statistics();
    write_state(mu, lambda);
    gradient = std::move(total);
    return run.steps();
}

} // namespace boost_efcm

#endif
