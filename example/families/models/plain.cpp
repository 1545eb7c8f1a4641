// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"

#include <algorithm>
#include <cmath>

namespace families {

problem make(const populations& model) {
    problem made = starting_at(model.start, model.length, form::plain);
    made.g = [model, n = made.start.size()](const double* u, double* f, double /*t*/) {
        std::copy_n(model.growth.data(), n, f);
        for (const link& b : model.b) {
            f[b.row] += b.value * u[b.column];
        }
        for (index i = 0; i < n; ++i) {
            f[i] *= u[i];
        }
    };
    return made;
}

/// A food web about a drawn equilibrium, at which some start.
populations draw_populations(generator& random) {
    const int n = random.size(2, 20);
    const numbers rest = random.logarithmic(n, 0.1, 3);
    populations model{rest, random.length(2, 1000), numbers(n), {}};
    const double crowding = random.logarithmic(1e-3, 1);
    for (int i = 0; i < n; ++i) {
        model.b.push_back({i, i, -crowding});
        if (i > 0) {
            const int prey = random.below(i);
            const double appetite = random.logarithmic(0.3, 3);
            model.b.push_back({prey, i, -appetite});
            model.b.push_back({i, prey, appetite * random.one_of({0.25, 0.5, 1.0})});
        }
    }
    for (const link& b : model.b) {
        model.growth[b.row] -= b.value * rest[b.column];
    }
    if (!random.chance(0.1)) {
        model.start = random.logarithmic(n, 0.05, 3);
    }
    return model;
}

problem make(const orbits& model) {
    problem made = starting_at(model.start, model.length, form::plain);
    made.g = [model](const double* u, double* f, double /*t*/) {
        const auto pull = [](double x, double y, double softening) {
            const double square = x * x + y * y + softening * softening;
            return 1 / (square * std::sqrt(square));
        };
        for (std::size_t i = 0; i < model.start.size(); i += 4) {
            const double central = pull(u[i], u[i + 1], 0);
            std::copy_n(u + i + 2, 2, f + i);
            f[i + 2] = -central * u[i];
            f[i + 3] = -central * u[i + 1];
            for (std::size_t j = 0; j < i; j += 4) {
                const double mutual = pull(u[j] - u[i], u[j + 1] - u[i + 1], model.softening);
                for (const std::size_t axis : {0, 1}) {
                    const double force = mutual * (u[j + axis] - u[i + axis]);
                    f[i + 2 + axis] += model.masses[j / 4] * force;
                    f[j + 2 + axis] -= model.masses[i / 4] * force;
                }
            }
        }
    };
    return made;
}

namespace {

/// Each starts at the far end of an ellipse.
orbits draw_orbits(generator& random, int bodies, double eccentricity, double longest) {
    orbits model{{}, random.length(1, longest), random.logarithmic(bodies, 1e-5, 1e-2), 0.2};
    for (int i = 0; i < bodies; ++i) {
        const double radius = random.uniform(1, 3);
        const double angle = random.uniform(0, 6.28);
        const double speed = std::sqrt((1 - random.uniform(0, eccentricity)) / radius);
        const double x = std::cos(angle);
        const double y = std::sin(angle);
        model.start.insert(model.start.end(), {radius * x, radius * y, -speed * y, speed * x});
    }
    return model;
}

} // namespace

orbits draw_planets(generator& random) {
    return draw_orbits(random, random.size(1, 5), 0.9, 50);
}

orbits draw_cluster(generator& random) {
    return draw_orbits(random, random.size(5, 50), 0.4, 10);
}

problem make(const oscillators& model) {
    problem made = starting_at(model.start, model.length, form::plain);
    made.uses_time = model.drive != 0;
    made.g = [model, n = made.start.size()](const double* u, double* f, double t) {
        const double drive = model.drive == 0 ? 0 : model.drive * std::sin(model.pace * t);
        for (index i = 0; i < n; i += 2) {
            const double x = u[i];
            const double w = model.w[i / 2];
            f[i] = u[i + 1];
            f[i + 1] = drive + model.coupling * (u[i + 2 < n ? i + 2 : 0] - x) -
                       (model.friction + model.van_der_pol * (x * x - 1)) * u[i + 1] -
                       (w * w + model.cubic * x * x) * x;
        }
    };
    return made;
}

oscillators draw_oscillators(generator& random) {
    const int n = random.size(1, 10);
    oscillators model{random.uniform(2 * n, -1, 1),
                      random.length(2, 1500),
                      random.logarithmic(n, 0.5, 2),
                      random.logarithmic(1e-3, 1),
                      random.chance(0.3) ? random.logarithmic(0.1, 5) : 0,
                      random.logarithmic(1e-3, 1),
                      random.logarithmic(1e-3, 0.3),
                      random.chance(0.7) ? random.logarithmic(0.01, 1) : 0,
                      random.logarithmic(0.3, 3)};
    if (random.chance(0.2)) {
        std::fill(model.start.begin(), model.start.end(), 0);
    }
    return model;
}

problem make(const phases& model) {
    problem made = starting_at(model.start, model.length, form::plain);
    made.g = [model, n = made.start.size()](const double* u, double* f, double /*t*/) {
        std::copy_n(model.w.data(), n, f);
        for (index i = 0; i < n; ++i) {
            const double share = model.weights[i] / static_cast<double>(n);
            for (index j = 0; j < i; ++j) {
                const double pull = share * model.weights[j] * std::sin(u[j] - u[i]);
                f[i] += pull;
                f[j] -= pull;
            }
        }
    };
    return made;
}

phases draw_phases(generator& random) {
    const int n = random.size(20, 200);
    const double weight = random.logarithmic(0.3, 2);
    return {random.uniform(n, -2, 2), random.length(1, 30), random.uniform(n, -1, 1),
            random.uniform(n, weight / 2, weight)};
}

} // namespace families
