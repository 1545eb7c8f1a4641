// SPDX-License-Identifier: BSL-1.0

#include "families/derivatives.hpp"

#include "families/systems.hpp"

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>

#include <optional>

namespace families {

namespace {

/// Returns `run(u, stepper)`, for the start of a problem in its type of state.
template <class Run>
derivatives with_state(const problem& given, double tolerance, Run run) {
    const auto start = [&](auto u) {
        using state = decltype(u);
        u = system_maker<state>::to_state(given.start);
        boost_efcm::adaptive_efcm<state> stepper(tolerance * given.units[0], tolerance);
        Eigen::MatrixXd values = run(u, stepper);
        return derivatives{system_maker<state>::to_reals(u), std::move(values),
                           stepper.statistics()};
    };
    return given.is_complex ? start(Eigen::VectorXcd()) : start(vector());
}

template <class Stepper>
using maker_for = system_maker<typename Stepper::state_type>;

/// The system of a problem, whose type is known.
template <class System, class Maker>
System system_of(const problem& given) {
    std::optional<System> found;
    Maker(given).with_system([&](const auto& system, const settler& /*settle*/) {
        if constexpr (std::is_same_v<decltype(system), const System&>) {
            found.emplace(system);
        }
    });
    return std::move(*found);
}

double first_step(const problem& given) {
    return 1e-6 * (given.t1 - given.t0);
}

template <class State>
void settle_start(const settler& settle, State& u, double t) {
    if constexpr (std::is_same_v<State, vector>) {
        if (settle) {
            settle(u, t);
        }
    }
}

} // namespace

derivatives by_plain_run(const problem& given, double tolerance) {
    return with_state(given, tolerance, [&](auto& u, auto& stepper) {
        using maker = maker_for<std::decay_t<decltype(stepper)>>;
        maker(given).with_system([&](const auto& system, const settler& settle) {
            settle_start(settle, u, given.t0);
            boost::numeric::odeint::integrate_adaptive(std::ref(stepper), std::ref(system), u,
                                                       given.t0, given.t1, first_step(given));
        });
        return Eigen::MatrixXd();
    });
}

derivatives by_sensitivities(const parametrised& model, double tolerance) {
    const problem& given = model.given;
    return with_state(given, tolerance, [&](auto& u, auto& stepper) {
        using maker = maker_for<std::decay_t<decltype(stepper)>>;
        using scalar = typename std::decay_t<decltype(u)>::Scalar;
        Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic> s(u.size(), model.p.size());
        s.setZero();
        if (model.has_factors) {
            s.rightCols(1) = u;
        }
        maker(given).with_system([&](const auto& system, const settler& settle) {
            using type = std::decay_t<decltype(system)>;
            settle_start(settle, u, given.t0);
            boost_efcm::integrate_sensitivities(
                std::ref(stepper),
                [&](const vector& p) { return system_of<type, maker>(model.at(p)); }, model.p, u, s,
                {given.t0, given.t1}, first_step(given));
        });
        return Eigen::MatrixXd(Eigen::MatrixXd::Map(reinterpret_cast<const double*>(s.data()),
                                                    given.start.size(), s.cols()));
    });
}

derivatives by_adjoint(const parametrised& model, const vector& weights, double tolerance) {
    const problem& given = model.given;
    const bool has_a = given.given_as == form::dense_a || given.given_as == form::sparse_a;
    const bool adds_a = !has_a && given.a.rows() > 0; // which is then a part of the function
    const auto pullback = [&](const auto& u, const auto& lambda, double t, auto& du, vector& dp) {
        const auto* weight = reinterpret_cast<const double*>(lambda.data());
        auto* found = reinterpret_cast<double*>(du.data());
        model.pullback(reinterpret_cast<const double*>(u.data()), weight, t, found, dp.data());
        if (adds_a) {
            vector::Map(found, given.a.rows()).noalias() -=
                given.a.transpose() * vector::Map(weight, given.a.rows());
        }
    };
    return with_state(given, tolerance, [&](auto& u, auto& stepper) {
        using maker = maker_for<std::decay_t<decltype(stepper)>>;
        vector gradient = vector::Zero(model.p.size());
        auto lambda = maker::to_state(weights);
        maker(given).with_system([&](const auto& system, const settler& /*settle*/) {
            const auto path = boost_efcm::integrate_recorded(std::ref(stepper), std::ref(system), u,
                                                             given.t0, given.t1, first_step(given));
            boost_efcm::integrate_adjoint(std::ref(stepper), std::ref(system), path, pullback,
                                          lambda, gradient, given.t1, given.t0, -first_step(given));
        });
        return Eigen::MatrixXd(gradient.transpose());
    });
}

} // namespace families
