// SPDX-License-Identifier: BSL-1.0

// Three spectral problems, against the explicit exponential methods.

#include "benchmark/entries.hpp"
#include "benchmark/waves.hpp"
#include "support/stopwatch.hpp"

#include <algorithm>
#include <cstdio>

namespace benchmark {
namespace {

template <class Diagonal>
struct modes {
    using state = wave::state;
    wave& g;
    Diagonal a;
    double end;
    state initial = g.initial();

    auto system() const { return boost_efcm::semilinear(boost_efcm::diagonal(a), std::ref(g)); }
};

/// ETDRK4 as one would write it for a real diagonal, with the contour integrals of Kassam and
/// Trefethen. Returns the seconds that its steps take, without their set-up.
double etdrk4_by_hand(const modes<Eigen::ArrayXd>& problem, int steps, wave::state& u) {
    const double h = problem.end / steps;
    const Eigen::Index n = u.size();
    const Eigen::ArrayXd e = (-h * problem.a).exp();
    const Eigen::ArrayXd half = (-h / 2 * problem.a).exp();
    Eigen::ArrayX4d w = Eigen::ArrayX4d::Zero(n, 4);
    for (Eigen::Index i = 0; i < n; ++i) {
        for (int m = 0; m < 16; ++m) {
            const wave::complex z =
                -h * problem.a[i] + std::polar(1.0, std::acos(-1.0) * (m + 0.5) / 16);
            const wave::complex scale = h / 16 / (z * z * z);
            w(i, 0) += (scale * z * z * (std::exp(z / 2.0) - 1.0)).real();
            w(i, 1) += (scale * (-4.0 - z + std::exp(z) * (4.0 - 3.0 * z + z * z))).real();
            w(i, 2) += 2 * (scale * (2.0 + z + std::exp(z) * (z - 2.0))).real();
            w(i, 3) += (scale * (-4.0 - 3.0 * z - z * z + std::exp(z) * (4.0 - z))).real();
        }
    }
    std::array<wave::state, 4> g{u, u, u, u};
    wave::state a = u;
    wave::state b = u;
    return support::seconds_of([&] {
        for (int step = 0; step < steps; ++step) {
            problem.g(u, g[0], 0);
            a = half * u.array() + w.col(0) * g[0].array();
            problem.g(a, g[1], 0);
            b = half * u.array() + w.col(0) * g[1].array();
            problem.g(b, g[2], 0);
            b = half * a.array() + w.col(0) * (2 * g[2].array() - g[0].array());
            problem.g(b, g[3], 0);
            u = e * u.array() + w.col(1) * g[0].array() + w.col(2) * (g[1] + g[2]).array() +
                w.col(3) * g[3].array();
        }
    });
}

void compare_with_hand_written(const modes<Eigen::ArrayXd>& problem) {
    constexpr int steps = 2000;
    const contender ours =
        with_fixed_steps<boost_efcm::etdrk4<wave::state>>("", side::peer, problem, {});
    double by_hand = 1e9;
    double library = 1e9;
    wave::state u;
    run_result result{};
    for (int repeat = 0; repeat < 50; ++repeat) {
        by_hand = std::min(by_hand, etdrk4_by_hand(problem, steps, u = problem.initial));
        library = std::min(library, support::seconds_of([&] { result = ours.run(steps); }));
    }
    std::printf("  etdrk4 takes %.2f times a hand-written loop (their ends differ by %.0e)\n",
                library / by_hand, distance_from(u)(result.end));
}

/// `steps` is about what EFCM(6,6) needs for the smallest error.
template <class Diagonal>
void run_race(const std::string& name, const modes<Diagonal>& problem, int steps) {
    // The peers confirm this reference, by converging to it.
    wave::state exact = problem.initial;
    odeint::integrate_n_steps(boost_efcm::efcm<8, 8, wave::state>(), problem.system(), exact, 0.0,
                              problem.end / (4 * steps), 4 * steps);
    race field{name,
               [&](const vector& end) { return (end - reals_of(exact)).norm() / exact.norm(); },
               1.5};
    field.contenders.push_back(with_fixed_steps<boost_efcm::etdrk4<wave::state>>(
        "ETDRK4", side::peer, problem, step_counts(20)));
    field.contenders.push_back(with_fixed_steps<boost_efcm::krogstad4<wave::state>>(
        "Krogstad", side::peer, problem, step_counts(20)));
    enter_both(field, problem);
    enter_tuned<4, 6, 8>(field, problem, step_counts(6), 1e-2);
    field.run();
}

double sech(double x) {
    return 1 / std::cosh(x);
}

const double pi = std::acos(-1.0);
constexpr wave::complex imaginary(0, 1);

void run_flame(const std::string& name) {
    wave g(true, 256, 0, 32 * pi,
           [](double x) { return std::cos(x / 16) * (1 + std::sin(x / 16)); });
    const modes<Eigen::ArrayXd> problem{g, g.k().pow(4) - g.k().square(), 30};
    run_race(name, problem, 60);
    compare_with_hand_written(problem);
}

void run_kdv(const std::string& name) {
    wave g(true, 512, -pi, 2 * pi, [](double x) {
        return 3 * std::pow(25 * sech(12.5 * (x + 2)), 2) + 3 * std::pow(16 * sech(8 * (x + 1)), 2);
    });
    run_race(name, modes<Eigen::ArrayXcd>{g, -imaginary * g.odd_k().cube(), 0.006}, 400);
}

void run_schrodinger(const std::string& name) {
    wave g(false, 512, -20, 40, [](double x) { return 2 * sech(x); });
    run_race(name, modes<Eigen::ArrayXcd>{g, imaginary / 2.0 * g.k().square(), 2}, 100);
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(
        argc, argv,
        {{"kuramoto_sivashinsky", run_flame}, {"kdv", run_kdv}, {"schrodinger", run_schrodinger}});
}
