// SPDX-License-Identifier: BSL-1.0

// Calls DOP853, RADAU and RODAS, the Fortran codes of Hairer and Wanner. They keep common blocks,
// so only one thread may use them.

#include "families/peers/stretch.hpp"

#include <vector>

extern "C" {

using number = const int&;
using fortran_function = void (*)(number n, const double& t, const double* u, double* f,
                                  const void* context, int* /*unused*/);
using fortran_jacobian = void (*)(number n, const double& t, const double* u, double* j,
                                  number rows, const void* context, int* /*unused*/);
using fortran_mass = void (*)(number n, double* m, number rows, const void* context,
                              int* /*unused*/);

void dop853_(number n, fortran_function f, double& t, double* u, const double& end, double& rel,
             double& abs, number by_entry, void* observer, number observes, double* work,
             number work_size, int* counts, number counts_size, const void* context, int* integers,
             int& status);

void radau_(number n, fortran_function f, double& t, double* u, const double& end, double& h,
            double& rel, double& abs, number by_entry, fortran_jacobian jacobian,
            number has_jacobian, int& lower, int& upper, fortran_mass mass, number has_mass,
            int& mass_lower, int& mass_upper, void* observer, number observes, double* work,
            number work_size, int* counts, number counts_size, const void* context, int* integers,
            int& status);

void rodas_(number n, fortran_function f, number depends_on_t, double& t, double* u,
            const double& end, double& h, double& rel, double& abs, number by_entry,
            fortran_jacobian jacobian, number has_jacobian, int& lower, int& upper, void* dfdt,
            number has_dfdt, fortran_mass mass, number has_mass, int& mass_lower, int& mass_upper,
            void* observer, number observes, double* work, number work_size, int* counts,
            number counts_size, const void* context, int* integers, int& status);
}

namespace families {
namespace {

/// The arguments that the three have in common.
template <class F>
struct fortran_call {
    fortran_call(stretch& task, F& right_side, index rows)
        : f(right_side), jacobian(task.given.jacobian), mass(task.given.mass),
          n(static_cast<int>(task.given.start.size())), t(task.t0), h(task.first_step()),
          rel(task.tolerance), abs(task.abs()), work(n * (rows + 24) + 21), counts(5 * n + 21) {}

    static void call(number /*n*/, const double& t, const double* u, double* f, const void* context,
                     int* /*unused*/) {
        static_cast<const fortran_call*>(context)->f(u, f, t);
    }

    static void fill_jacobian(number /*n*/, const double& t, const double* u, double* j,
                              number /*rows*/, const void* context, int* /*unused*/) {
        static_cast<const fortran_call*>(context)->jacobian(u, j, t);
    }

    static void fill_mass(number n, double* m, number /*rows*/, const void* context,
                          int* /*unused*/) {
        Eigen::Map<Eigen::Matrix<double, -1, -1, Eigen::ColMajor>>(m, n, n) =
            static_cast<const fortran_call*>(context)->mass;
    }

    int work_size() const { return static_cast<int>(work.size()); }
    int counts_size() const { return static_cast<int>(counts.size()); }

    void require_success() const {
        if (status < 0) {
            throw peer_failure("Hairer's code has failed");
        }
    }

    F& f;
    const function& jacobian;
    const sparse& mass;
    int n;
    double t;
    double h;
    double rel;
    double abs;
    std::vector<double> work;
    std::vector<int> counts;
    int status = 0;
};

constexpr int most_steps = 100000000;

void by_stiff_code(bool is_radau, stretch& task, vector& u) {
    const sparse& pattern = task.given.pattern;
    int lower = static_cast<int>(pattern.rows() > 0 ? bandwidth(pattern, u.size()) : u.size());
    int upper = lower;
    fortran_call c(task, task, 9 * std::min<index>(3 * lower + 1, u.size()));
    const int has_jacobian = c.jacobian ? 1 : 0;
    const int has_mass = c.mass.rows() > 0 ? 1 : 0;
    int mass_lower = has_mass * c.n;
    int mass_upper = mass_lower;
    c.counts[is_radau ? 1 : 0] = most_steps;
    if (is_radau) {
        radau_(c.n, c.call, c.t, u.data(), task.t1, c.h, c.rel, c.abs, 0, c.fill_jacobian,
               has_jacobian, lower, upper, c.fill_mass, has_mass, mass_lower, mass_upper, nullptr,
               0, c.work.data(), c.work_size(), c.counts.data(), c.counts_size(), &c, nullptr,
               c.status);
    } else {
        rodas_(c.n, c.call, task.given.uses_time ? 1 : 0, c.t, u.data(), task.t1, c.h, c.rel, c.abs,
               0, c.fill_jacobian, has_jacobian, lower, upper, nullptr, 0, c.fill_mass, has_mass,
               mass_lower, mass_upper, nullptr, 0, c.work.data(), c.work_size(), c.counts.data(),
               c.counts_size(), &c, nullptr, c.status);
    }
    c.require_success();
}

} // namespace

void by_dop853(stretch& task, vector& u) {
    derivative f(task);
    fortran_call c(task, f, 0);
    c.counts[0] = most_steps;
    c.counts[2] = c.counts[3] = -1; // no messages, and no test for stiffness
    c.work[6] = c.h;
    dop853_(c.n, c.call, c.t, u.data(), task.t1, c.rel, c.abs, 0, nullptr, 0, c.work.data(),
            c.work_size(), c.counts.data(), c.counts_size(), &c, nullptr, c.status);
    c.require_success();
}

void by_radau(stretch& task, vector& u) {
    by_stiff_code(true, task, u);
}

void by_rodas(stretch& task, vector& u) {
    by_stiff_code(false, task, u);
}

} // namespace families
