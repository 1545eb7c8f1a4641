// SPDX-License-Identifier: BSL-1.0

#include "families/steppers.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>
#ifdef BOOST_EFCM_TEST_FFTW
#include <boost_efcm/external/fftw.hpp>
#endif

#include <complex>
#include <stdexcept>
#include <type_traits>
#include <utility>

namespace families {
namespace {

namespace odeint = boost::numeric::odeint;
using namespace boost_efcm;

/// Takes the states and views of any system.
struct on_reals {
    function g;

    template <class In, class Out>
    void operator()(const In& u, Out& out, double t) const {
        g(reinterpret_cast<const double*>(u.data()), reinterpret_cast<double*>(out.data()), t);
    }
};

template <class State>
class stepper_on final : public any_stepper {
    using scalar = typename State::Scalar;
    using matrix = Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic>;
    static constexpr index width = sizeof(scalar) / sizeof(double);
    static constexpr bool is_fixed = State::SizeAtCompileTime != Eigen::Dynamic;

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
        const on_reals g{given.g};
        if constexpr (width == 1) {
            const on_reals f{right_hand_side(given)};
            if (given.given_as == form::plain) {
                return on(f);
            }
            if (given.given_as == form::linearized && given.mass.rows() == 0) {
                return on(linearized(f));
            }
            if (given.order == 2) {
                return of_second_order(given);
            }
            if constexpr (!is_fixed) {
                if (given.given_as == form::linearized) {
                    return with_constraints(linearized(mass(given.mass), f), given);
                }
                if (given.given_as == form::banded || given.given_as == form::patterned) {
                    const index reach = bandwidth(given.pattern, given.start.size());
                    return on(linearized(f, given.given_as == form::banded
                                                ? banded(reach, reach)
                                                : sparsity(given.pattern)));
                }
            }
        }
#ifdef BOOST_EFCM_TEST_FFTW
        if constexpr (!is_fixed) {
            if (given.given_as == form::fourier) {
                const auto points = static_cast<std::size_t>(given.start.size() / width);
                return on(semilinear(fourier(grid<1>{{points},
                                                     { given.period }},
                                             given.symbol),
                                     g));
            }
        }
#endif
        const Eigen::SparseMatrix<scalar> a = on_entries(given.a);
        if (given.given_as == form::diagonal) {
            return on(semilinear(diagonal(State(a.diagonal())), g));
        }
        return with_operator(a, given.given_as, [&](const auto& op) { return semilinear(op, g); });
    }

    void reset() override {
        m_adaptive.reset();
        m_dense.reset();
        m_controlled.reset();
        m_shown.resize(0);
    }

private:
    static State to_state(const vector& u) {
        return State::Map(reinterpret_cast<const scalar*>(u.data()), u.size() / width);
    }

    static void write(const State& x, vector& u) {
        u = vector::Map(reinterpret_cast<const double*>(x.data()), u.size());
    }

    static Eigen::SparseMatrix<scalar> on_entries(const sparse& a) {
        std::vector<Eigen::Triplet<scalar>> entries;
        for (index j = 0; j < a.cols(); j += width) {
            for (sparse::InnerIterator entry(a, j); entry; ++entry) {
                scalar value = 0;
                reinterpret_cast<double*>(&value)[entry.row() % width] = entry.value();
                entries.emplace_back(entry.row() / width, j / width, value);
            }
        }
        Eigen::SparseMatrix<scalar> made(a.rows() / width, a.cols() / width);
        made.setFromTriplets(entries.begin(), entries.end());
        return made;
    }

    template <class Make>
    integration with_operator(const Eigen::SparseMatrix<scalar>& a, form given_as, Make make) {
        if constexpr (!is_fixed) {
            if (given_as == form::matrix_free) {
                return on(make(matrix_free([a](const State& u, State& out) { out = a * u; })));
            }
        }
        return given_as == form::sparse_a ? on(make(a)) : on(make(matrix(a)));
    }

    integration of_second_order(const problem& given) {
        const on_reals f{given.g};
        if constexpr (is_fixed) {
            return on(second_order(matrix(given.a), f));
        } else {
            const auto with_matrices = [&](auto as) {
                using kind = decltype(as);
                sparse m = given.mass;
                if (m.rows() == 0) {
                    m.resize(given.a.rows(), given.a.rows());
                    m.setIdentity();
                }
                return given.damping.rows() == 0
                           ? on(second_order(mass(kind(m)), kind(given.a), f))
                           : on(second_order(mass(kind(m)), damping(kind(given.damping)),
                                             kind(given.a), f));
            };
            if (given.mass.rows() + given.damping.rows() > 0) {
                return given.given_as == form::dense_a ? with_matrices(matrix())
                                                       : with_matrices(sparse());
            }
            return with_operator(given.a, given.given_as,
                                 [&](const auto& k) { return second_order(k, f); });
        }
    }

    template <class System>
    integration with_constraints(const System& system, const problem& given) {
        integration made = on(with_jumps(system, given.jumps));
        made.make_consistent = [system](vector& u, double t) {
            boost_efcm::make_consistent(system, u, t);
        };
        return made;
    }

    template <class System>
    integration on(System system) {
        const auto advance = [this, system, dt = m_first_step](vector& u, double& t,
                                                               double end) mutable {
            const auto note = [&](const State& /*x*/, double now) { t = now; };
            const auto drive = [&](auto& stepper) {
                State x = to_state(u);
                try {
                    odeint::integrate_adaptive(std::ref(stepper), std::ref(system), x, t, end, dt,
                                               note);
                } catch (...) {
                    write(x, u);
                    throw;
                }
                write(x, u);
                dt = stepper.current_time_step();
            };
            m_kind == stepper_kind::dense      ? interpolate(system, u, t, end, dt)
            : m_kind == stepper_kind::adaptive ? drive(m_adaptive)
                                               : drive(m_controlled);
        };
        return {advance, [](vector& /*u*/, double /*t*/) {}};
    }

    /// Steps past the end, so that the result comes from the inside of a step.
    template <class System>
    void interpolate(System& system, vector& u, double& t, double end, double dt) {
        if (t != m_time_shown || u.size() != m_shown.size() || u != m_shown) {
            m_dense.initialize(to_state(u), t, dt);
        }
        const auto show = [&](const State& x, double now) {
            write(x, u);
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
#ifdef BOOST_EFCM_TEST_FFTW
    return true;
#else
    return given.given_as != form::fourier;
#endif
}

} // namespace families
