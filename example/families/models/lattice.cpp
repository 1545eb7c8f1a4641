// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"
#include "families/models/grid.hpp"

#include <algorithm>
#include <cmath>

namespace families {

problem make(const lattice& model) {
    problem made = starting_at(model.start, model.length, model.given_as);
    const index n = made.start.size() / 2;
    const auto matrix = [&](const numbers& diagonal, double laplacian) {
        std::vector<Eigen::Triplet<double>> entries;
        for (index i = 0; i < n; ++i) {
            connect(entries, i, -1, diagonal[i]);
        }
        if (laplacian != 0) {
            for_each_bond(n, model.columns,
                          [&](index i, index j) { connect(entries, i, j, laplacian); });
        }
        return from_triplets(n, n, entries);
    };
    made.order = 2;
    made.a = matrix(numbers(n, model.onsite), 1);
    if (!model.masses.empty()) {
        made.mass = matrix(model.masses, model.inertia);
    }
    if (model.friction + model.viscosity > 0) {
        made.damping = matrix(numbers(n, model.friction), model.viscosity);
    }
    made.g = [model, n](const double* q, double* f, double /*t*/) {
        for (index i = 0; i < n; ++i) {
            f[i] = -model.hardening * q[i] * q[i] * q[i];
        }
        if (model.cubic != 0) {
            for_each_bond(n, model.columns, [&](index i, index j) {
                const double d = q[j] - q[i];
                const double tension = (model.quadratic + model.cubic * d) * d * d;
                f[i] += tension;
                f[j] -= tension;
            });
        }
    };
    return made;
}

/// It starts with a bump, or with heat in every mode.
lattice draw_lattice(generator& random) {
    const int wanted = random.size(16, 1000);
    const int columns = random.chance(0.3) ? static_cast<int>(std::sqrt(wanted)) : wanted;
    const int n = wanted / columns * columns;
    lattice model{random.uniform(2 * n, -0.3, 0.3),
                  random.length(5, std::min(1000.0, 5e4 / n)),
                  n <= 100 && random.chance(0.5) ? form::dense_a : form::sparse_a,
                  columns,
                  random.chance(0.7) ? random.logarithmic(1e-2, 30) : 0,
                  0,
                  0,
                  0,
                  {},
                  0,
                  0,
                  0};
    (random.chance(0.5) ? model.hardening : model.cubic) = random.logarithmic(1e-3, 1);
    model.quadratic = random.chance(0.5) ? model.cubic / 2 : 0;
    if (random.chance(0.6)) {
        const double width = random.logarithmic(1, columns / 3.0);
        for (int i = 0; i < n; ++i) {
            const int row = i / columns;
            const double r = std::hypot(i % columns - columns / 3.0, row) / width;
            model.start[i] = std::round(1e4 * std::exp(-r * r)) / 1e4;
            model.start[n + i] = 0;
        }
    }
    if (random.chance(0.3)) {
        model.masses = random.logarithmic(n, 1, random.logarithmic(1.1, 10));
        model.inertia = random.chance(0.5) ? -0.1 : 0;
    }
    if (random.chance(0.25)) {
        model.friction = random.logarithmic(1e-4, 0.3);
        model.viscosity = random.chance(0.5) ? random.logarithmic(1e-4, 0.3) : 0;
    }
    return model;
}

} // namespace families
