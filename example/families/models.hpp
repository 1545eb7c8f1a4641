// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_HPP

#include "families/problem.hpp"
#include "families/random.hpp"

#include <tuple>
#include <vector>

// The equations of the families. Each is an aggregate of numbers, so that it can be printed, pasted
// into a test and cut down by hand. `make` turns it into a problem.

namespace families {

using numbers = std::vector<double>;

/// An entry of a matrix.
struct link {
    int row;
    int column;
    double value;

    auto fields() const { return std::tie(row, column, value); }
};

/// u_i' = u_i (growth_i + sum_j b_ij u_j), after Lotka and Volterra.
struct populations {
    numbers start;
    double length;
    numbers growth;
    std::vector<link> b;

    auto fields() const { return std::tie(start, length, growth, b); }
};

/// Bodies (x, y, x', y') in the field of a unit mass at the origin. They attract each other too,
/// with distances that are never less than the `softening`.
struct orbits {
    numbers start;
    double length;
    numbers masses;
    double softening;

    auto fields() const { return std::tie(start, length, masses, softening); }
};

/// A ring of (x, x') with x'' + (friction + van_der_pol (x^2 - 1)) x' + w^2 x + cubic x^3 =
/// coupling (next x - x) + drive sin(pace t).
struct oscillators {
    numbers start;
    double length;
    numbers w;
    double friction;
    double van_der_pol;
    double cubic;
    double coupling;
    double drive;
    double pace;

    auto fields() const {
        return std::tie(start, length, w, friction, van_der_pol, cubic, coupling, drive, pace);
    }
};

/// u_i' = w_i + weight_i mean_j weight_j sin(u_j - u_i), after Kuramoto.
struct phases {
    numbers start;
    double length;
    numbers w;
    numbers weights;

    auto fields() const { return std::tie(start, length, w, weights); }
};

/// Its speed is rate times the product of the reactants u. With a `saturation` K, the first counts
/// as u / (K + u). At a temperature T it is faster by exp(activation (1 - 1 / T)).
struct reaction {
    std::vector<int> reactants;
    std::vector<int> products;
    double rate;
    double saturation;
    double activation;

    auto fields() const { return std::tie(reactants, products, rate, saturation, activation); }
};

/// If species have `enthalpies`, the last entry is the temperature, which gains what they lose.
struct kinetics {
    numbers start;
    double length;
    form given_as;
    double unit;
    std::vector<reaction> reactions;
    numbers enthalpies;

    auto fields() const { return std::tie(start, length, given_as, unit, reactions, enthalpies); }
};

/// u' + A u = inflow (1 + sin(pace t)) - uptake s(u), where s is u / (saturation + u). With a
/// `mirror`, A is reflected in that, entries take either sign, and s is tanh(u / saturation).
struct compartments {
    numbers start;
    double length;
    std::vector<link> a;
    numbers mirror;
    numbers inflow;
    double pace;
    numbers uptake;
    double saturation;

    auto fields() const {
        return std::tie(start, length, a, mirror, inflow, pace, uptake, saturation);
    }
};

/// Pairs z with z' + (i H + loss) z = i cubic |z|^2 z + cos(pace t) (i drive (neighbours of z) +
/// push). H is tridiagonal, and is then reflected in the `mirrors`. Those of a real problem mix all
/// reals, so that A is just skew.
struct modes {
    numbers start;
    double length;
    bool is_complex;
    numbers frequencies;
    double hopping;
    std::vector<numbers> mirrors;
    double loss;
    double cubic;
    double drive;
    double push;
    double pace;

    auto fields() const {
        return std::tie(start, length, is_complex, frequencies, hopping, mirrors, loss, cubic,
                        drive, push, pace);
    }
};

/// A grid of masses, each tied to its place by `onsite` q + hardening q^3 and to its neighbours by
/// d + quadratic d^2 + cubic d^3. M has the `masses`, and `inertia` times the Laplacian. C is
/// friction + viscosity times the Laplacian.
struct lattice {
    numbers start;
    double length;
    form given_as;
    int columns;
    double onsite;
    double hardening;
    double quadratic;
    double cubic;
    numbers masses;
    double inertia;
    double friction;
    double viscosity;

    auto fields() const {
        return std::tie(start, length, given_as, columns, onsite, hardening, quadratic, cubic,
                        masses, inertia, friction, viscosity);
    }
};

/// u_t + flow u_x = width^2 Laplacian u + u (1 - u) (u - threshold), on cells of unit size with
/// closed walls; the last factor is left out if the threshold is zero. With a `fuel` v that
/// diffuses so many times as fast, the reaction is u^2 v instead. u starts as 1 within the `radius`
/// of a corner; or as 0, and is fed there by a `source`.
struct front {
    double length;
    form given_as;
    int columns;
    int rows;
    double width;
    double flow;
    double threshold;
    double fuel;
    double radius;
    double source;

    auto fields() const {
        return std::tie(length, given_as, columns, rows, width, flow, threshold, fuel, radius,
                        source);
    }
};

/// u_t + A u = -steepening (u^2 / 2)_x + (i focusing - saturation) |u|^2 u on a periodic grid. A
/// has the symbol sum_j (dissipation_j + i dispersion_j) k^j. u starts with these first Fourier
/// coefficients, and is complex if it has any focusing.
struct wave {
    double length;
    form given_as;
    int points;
    double period;
    numbers dissipation;
    numbers dispersion;
    double steepening;
    double focusing;
    double saturation;
    numbers amplitudes;
    numbers angles;

    auto fields() const {
        return std::tie(length, given_as, points, period, dissipation, dispersion, steepening,
                        focusing, saturation, amplitudes, angles);
    }
};

/// Kirchhoff's laws for the voltages of nodes and the currents of coils. Each element links two
/// nodes, where -1 is the ground. A diode passes value (exp(v / 0.05) - 1). A coil has a resistance
/// of 1. A source drives a current of value sin(pace t), plus value after an odd number of `jumps`.
/// All starts from zero.
struct circuit {
    double length;
    int nodes;
    std::vector<link> conductances;
    std::vector<link> capacitors;
    std::vector<link> coils;
    std::vector<link> diodes;
    std::vector<link> sources;
    double pace;
    numbers jumps;

    auto fields() const {
        return std::tie(length, nodes, conductances, capacitors, coils, diodes, sources, pace,
                        jumps);
    }
};

problem make(const populations& model);
problem make(const orbits& model);
problem make(const oscillators& model);
problem make(const phases& model);
problem make(const kinetics& model);
problem make(const compartments& model);
problem make(const modes& model);
problem make(const lattice& model);
problem make(const front& model);
problem make(const wave& model);
problem make(const circuit& model);

populations draw_populations(generator& random);
orbits draw_planets(generator& random);
orbits draw_cluster(generator& random);
oscillators draw_oscillators(generator& random);
phases draw_phases(generator& random);
kinetics draw_small_kinetics(generator& random);
kinetics draw_large_kinetics(generator& random);
compartments draw_compartments(generator& random);
modes draw_modes(generator& random);
lattice draw_lattice(generator& random);
front draw_front(generator& random);
wave draw_wave(generator& random);
circuit draw_circuit(generator& random);

} // namespace families

#endif
