// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"
#include "families/models/reflection.hpp"

#include <algorithm>
#include <cmath>

namespace families {

problem make(const compartments& model) {
    problem made = starting_at(model.start, model.length, form::dense_a);
    const index n = made.start.size();
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(n, n);
    for (const link& entry : model.a) {
        a(entry.row, entry.column) += entry.value;
    }
    if (!model.mirror.empty()) {
        reflect(a, vector::Map(model.mirror.data(), n));
    }
    made.a = a.sparseView();
    made.uses_time = model.pace != 0;
    made.is_stiff = true;
    made.g = [model, n](const double* u, double* g, double t) {
        const double supply = 1 + std::sin(model.pace * t);
        for (index i = 0; i < n; ++i) {
            g[i] = model.inflow[i] * supply;
            if (model.uptake[i] != 0) {
                g[i] -=
                    model.uptake[i] * (model.mirror.empty() ? u[i] / (model.saturation + u[i])
                                                            : std::tanh(u[i] / model.saturation));
            }
        }
    };
    return made;
}

/// A chain of equal rates makes A defective.
compartments draw_compartments(generator& random) {
    const int n = random.size(3, 40);
    const double fastest = random.logarithmic(1, 1e5);
    compartments model{numbers(n), random.length(0.3, 100),    {}, {}, numbers(n), 0,
                       numbers(n), random.logarithmic(0.03, 3)};
    const auto transfer = [&](int from, int to, double rate) {
        model.a.push_back({from, from, rate});
        model.a.push_back({to, from, -rate});
    };
    const int chain = random.chance(0.3) ? 2 + random.below(n - 2) : 0;
    const double transit = random.logarithmic(0.3, fastest);
    for (int i = 0; i < n; ++i) {
        if (i < chain) {
            transfer(i, i + 1, transit);
            continue;
        }
        model.a.push_back({i, i, random.logarithmic(1e-3, 1)});
        for (int count = 0; count < 3; ++count) {
            const int to = chain + random.below(n - chain);
            if (to != i) {
                transfer(i, to, random.logarithmic(0.1, fastest));
            }
        }
    }
    const bool is_empty = random.chance(0.25);
    for (int i = 0; i < n; ++i) {
        model.start[i] = !is_empty && (i == 0 || random.chance(0.3)) ? random.uniform(0, 5) : 0;
        model.inflow[i] = (is_empty && i == 0) || random.chance(0.15) ? random.uniform(0, 1) : 0;
        model.uptake[i] = random.chance(0.4) ? random.logarithmic(0.01, 1) : 0;
    }
    model.pace = random.chance(0.5) ? random.logarithmic(0.1, 10) : 0;
    if (random.chance(0.4)) {
        model.mirror = random.uniform(n, -1, 1);
    }
    return model;
}

} // namespace families
