// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_SENSITIVITIES_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_SENSITIVITIES_HPP

#include <boost_efcm/derivative/sensitivities.hpp>
#include <boost_efcm/odeint/derivatives/bound_model.hpp>

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

struct no_observer {
    template <class... Arguments>
    void operator()(const Arguments&... /*arguments*/) const {}
};

/// Throws std::invalid_argument unless there is one, and dt leads from each to the next.
template <class Time, class Times>
std::vector<Time> listed_times(const Times& given, const Time& dt) {
    std::vector<Time> times;
    for (const auto& t : given) {
        require_interval<Time>(times.empty() ? static_cast<Time>(t) : times.back(), t, dt);
        times.push_back(static_cast<Time>(t));
    }
    if (times.empty()) {
        refuse("the list of times is empty, but must hold at least the start");
    }
    return times;
}

/// Throws std::invalid_argument unless the parameters and the derivatives s of u fit, and are
/// finite.
template <class Real, class Scalar>
void require_derivatives(const vector<Real>& p, index entries, const matrix<Scalar>& s) {
    if (s.rows() != entries || s.cols() != p.size()) {
        refuse("s is ", s.rows(), " x ", s.cols(), ", but u has ", entries, " entries and p has ",
               p.size());
    }
    for (index j = 0; j < p.size(); ++j) {
        if (!is_finite(p[j])) {
            refuse("parameter ", j, " is ", p[j], ", but must be finite");
        }
        if (!all_finite(s.data() + j * entries, entries)) {
            refuse("column ", j, " of s is not finite");
        }
    }
}

} // namespace detail

/// Integrates u' = f(u, p) through the `times`, together with s = du/dp, which has a row for each
/// entry of u and a column for each parameter. `model(p)` returns any system, and p may enter its
/// matrices and its function; s starts as the derivative of the initial state.
/// `observer(u, s, t)` sees each of the times. Returns the number of steps.
///
/// The model is called at parameters near p, and the systems that it returns live side by side. s
/// is under the same error control as u, and those of its entries that algebraic equations fix are
/// set from them.
///
/// Throws as a step does, and std::invalid_argument if a size is wrong, dt does not lead from each
/// time to the next, or a parameter moves a listed jump. `u` and `s` are then unchanged.
template <class Stepper, class Model, class Parameters, class State, class Matrix, class Time,
          class Times = std::initializer_list<Time>, class Observer = detail::no_observer>
std::size_t integrate_sensitivities(Stepper stepper, Model model, const Parameters& p, State&& u,
                                    Matrix&& s, const Times& times, Time dt,
                                    Observer observer = {}) {
    using namespace detail;
    auto& controlled = adaptive_in(stepper);
    using stepper_type = std::decay_t<decltype(controlled)>;
    using state = typename stepper_type::state_type;
    using time = typename stepper_type::time_type;
    using scalar = scalar_of<state>;
    using real = real_t<scalar>;
    static_assert(std::is_same_v<scalar_of<owner_t<Parameters>>, real> &&
                      std::is_same_v<typename owner_t<Matrix>::Scalar, scalar>,
                  "boost_efcm: p must be a vector of reals, as precise as the state, and s an "
                  "Eigen matrix with the state's type of entry.");

    const std::vector<time> stops = listed_times<time>(times, dt);
    const state start = whole_copy<state>(u);
    const owner_t<Parameters>& parameters = p;
    matrix<scalar> found = s;
    const index n = size_of(start) * width<scalar>;
    const Eigen::Map<matrix<real>> reals(reinterpret_cast<real*>(found.data()), n, found.cols());
    require_derivatives<real>(as_vector(parameters), size_of(start), found);

    bound_model<std::remove_reference_t<decltype(unwrap(model))>, owner_t<Parameters>,
                typename stepper_type::odeint_typedefs>
        models(unwrap(model), parameters, start, controlled.stepper().algebra(),
               stepper_access::shares(controlled));
    auto& loop = stepper_access::loop(controlled);
    sensitivities<real, time> columns(models, as_vector(parameters), reals, loop.abs(), loop.rel());
    followed_run<stepper_type> run(controlled, columns, stops.front(), dt);
    owner_t<Matrix> shown = s;
    const auto show = [&](const state& at, const time& t, bool is_start) {
        for (index j = 0; j < found.cols(); ++j) {
            std::copy_n(is_start ? &columns.start()(0, j) : columns.of(j), n,
                        reinterpret_cast<real*>(found.data()) + j * n);
        }
        shown = found;
        unwrap(observer)(at, std::as_const(shown), t);
    };

    state now = start;
    const auto advance_to = [&](const time& t) {
        try {
            while (run.now() != t) {
                run.step(models.given().given(), now, t);
            }
        } catch (const convergence_error& error) {
            if (columns.blamed() < 0) {
                throw;
            }
            throw convergence_error(
                message(error.what(), " (in the derivative by parameter ", columns.blamed(), ")"));
        }
    };
    // The start is shown after a step, which mends the algebraic entries of s.
    const auto later =
        std::find_if(stops.begin(), stops.end(), [&](const time& t) { return t != stops.front(); });
    advance_to(later != stops.end() ? *later : stops.front());
    std::for_each(stops.begin(), later, [&](const time& t) { show(start, t, true); });
    std::for_each(later, stops.end(), [&](const time& t) {
        advance_to(t);
        show(now, t, false);
    });
    write_state(now, u);
    s = shown;
    return run.steps();
}

} // namespace boost_efcm

#endif
