// SPDX-License-Identifier: BSL-1.0

#include "families/steppers.hpp"

#include "families/systems.hpp"

#include <boost/numeric/odeint.hpp>

#include <complex>
#include <stdexcept>
#include <utility>

namespace families {
namespace {

namespace odeint = boost::numeric::odeint;
using namespace boost_efcm;

template <class State>
class stepper_on final : public any_stepper {
    using scalar = typename State::Scalar;
    using maker = system_maker<State>;
    static constexpr index width = sizeof(scalar) / sizeof(double);

public:
    stepper_on(stepper_kind kind, const vector& units, double tolerance)
        : m_kind(kind), m_adaptive(tolerance * units[0], tolerance),
          m_dense(tolerance * units[0], tolerance), m_controlled(tolerance * units[0], tolerance) {
        if (units.minCoeff() < units.maxCoeff()) {
            State abs(units.size() / width);
            for (index i = 0; i < abs.size(); ++i) {
                abs[i] = tolerance * units[width * i];
            }
            m_adaptive = {abs, tolerance};
            m_dense = {abs, tolerance};
        }
    }

    integration take(const problem& given) override {
        m_first_step = 1e-6 * (given.t1 - given.t0);
        m_shown.resize(0);
        return maker(given).with_system([this](const auto& system, const settler& settle) {
            return integration{this->advance_of(system),
                               settle ? settle : [](vector& /*u*/, double /*t*/) {}};
        });
    }

    void reset() override {
        m_adaptive.reset();
        m_dense.reset();
        m_controlled.reset();
        m_shown.resize(0);
    }

private:
    template <class System>
    auto advance_of(const System& given) {
        return [this, system = given, dt = m_first_step](vector& u, double& t, double end) mutable {
            const auto note = [&](const State& /*x*/, double now) { t = now; };
            const auto drive = [&](auto& stepper) {
                State x = maker::to_state(u);
                try {
                    odeint::integrate_adaptive(std::ref(stepper), std::ref(system), x, t, end, dt,
                                               note);
                } catch (...) {
                    u = maker::to_reals(x);
                    throw;
                }
                u = maker::to_reals(x);
                dt = stepper.current_time_step();
            };
            m_kind == stepper_kind::dense      ? interpolate(system, u, t, end, dt)
            : m_kind == stepper_kind::adaptive ? drive(m_adaptive)
                                               : drive(m_controlled);
        };
    }

    /// Steps past the end, so that the result comes from the inside of a step.
    template <class System>
    void interpolate(System& system, vector& u, double& t, double end, double dt) {
        if (t != m_time_shown || u.size() != m_shown.size() || u != m_shown) {
            m_dense.initialize(maker::to_state(u), t, dt);
        }
        const auto show = [&](const State& x, double now) {
            u = maker::to_reals(x);
            m_shown = u;
            m_time_shown = t = now;
        };
        while (m_dense.current_time() < end) {
            show(m_dense.current_state(), m_dense.current_time());
            m_dense.do_step(std::ref(system));
        }
        State x = m_dense.current_state();
        m_dense.calc_state(end, x);
        show(x, end);
    }

    stepper_kind m_kind;
    adaptive_efcm<State> m_adaptive;
    adaptive_efcm_dense_out<State> m_dense;
    controlled_efcm<efcm<4, 4, State>> m_controlled;
    double m_first_step = 0;
    vector m_shown; // by dense output, which goes on if the caller has left it as it is
    double m_time_shown = 0;
};

} // namespace

std::unique_ptr<any_stepper> make_stepper(stepper_kind kind, const problem& like, double tolerance,
                                          bool has_fixed_size) {
    if (like.is_complex) {
        return std::make_unique<stepper_on<Eigen::VectorXcd>>(kind, like.units, tolerance);
    }
    if (has_fixed_size) {
        return std::make_unique<stepper_on<Eigen::Matrix<double, fixed_size, 1>>>(kind, like.units,
                                                                                  tolerance);
    }
    return std::make_unique<stepper_on<vector>>(kind, like.units, tolerance);
}

bool is_supported([[maybe_unused]] const problem& given) {
#ifdef BOOST_EFCM_HAS_FFTW
    return true;
#else
    return given.given_as != form::fourier;
#endif
}

} // namespace families
