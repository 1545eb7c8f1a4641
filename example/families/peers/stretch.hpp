// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_STRETCH_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_STRETCH_HPP

#include "families/mass_solver.hpp"
#include "families/problem.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <utility>

namespace families {

/// A peer has run out of calls, or its step has vanished.
struct peer_failure : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// What a peer is asked for: to advance M u' = f from t0 to t1, with no jump between.
struct stretch {
    const problem& given;
    const function& f;
    double tolerance;
    std::size_t most_calls;
    std::size_t calls = 0;
    double t0 = 0;
    double t1 = 0;
    double last = 0; ///< the time just before t1

    void move_on_to(double end) {
        t0 = std::exchange(t1, end);
        last = std::nextafter(t1, t0);
    }

    void count_call() {
        if (++calls > most_calls) {
            throw peer_failure("too many calls");
        }
    }

    void operator()(const double* u, double* out, double t) {
        count_call();
        f(u, out, std::min(t, last));
    }

    double first_step() const { return 1e-6 * (t1 - t0); }
    double abs() const { return tolerance * given.units[0]; }
};

void by_dopri5(stretch& task, vector& u);
void by_fehlberg78(stretch& task, vector& u);
void by_bulirsch_stoer(stretch& task, vector& u);
void by_extrapolation(stretch& task, vector& u);
void by_radau9(stretch& task, vector& u);
void by_krogstad(stretch& task, vector& u);
void by_interaction_picture(stretch& task, vector& u);

// These three need a library `hairer`.
void by_dop853(stretch& task, vector& u);
void by_radau(stretch& task, vector& u);
void by_rodas(stretch& task, vector& u);

/// u' itself, where a mass matrix must be regular.
class derivative {
public:
    explicit derivative(stretch& task)
        : m_task(task), m_mass(task.given.mass),
          m_first(task.given.start.size() - task.given.mass.rows()) {}

    void operator()(const double* u, double* out, double t) {
        m_task(u, out, t);
        m_mass.solve(out + m_first);
    }

private:
    stretch& m_task;
    mass_solver m_mass;
    index m_first; // entry that M acts on
};

/// Moves u along the null space of M until it meets the algebraic equations at t0.
void settle(stretch& task, vector& u);

} // namespace families

#endif
