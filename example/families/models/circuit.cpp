// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"
#include "families/models/grid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace families {
namespace {

/// Nodes that capacitors join to each other, but not to the ground, may rise together at no charge.
sparse floating_groups(const circuit& model, index size) {
    std::vector<int> group(model.nodes + 1); // of the ground, and then of each node
    std::iota(group.begin(), group.end(), 0);
    for (const link& c : model.capacitors) {
        const auto [low, high] = std::minmax({group[c.row + 1], group[c.column + 1]});
        std::replace(group.begin(), group.end(), high, low);
    }
    std::vector<Eigen::Triplet<double>> entries;
    index count = 0;
    for (int first = 1; first <= model.nodes; ++first) {
        for (int node = first; node <= model.nodes; ++node) {
            if (group[node] == first) {
                entries.emplace_back(node - 1, count, 1);
            }
        }
        count += group[first] == first ? 1 : 0;
    }
    return from_triplets(size, count, entries);
}

} // namespace

problem make(const circuit& model) {
    const auto n = static_cast<index>(model.nodes + model.coils.size());
    problem made = starting_at(numbers(n), model.length, form::linearized);
    std::vector<Eigen::Triplet<double>> entries;
    for (const link& c : model.capacitors) {
        connect(entries, c.row, c.column, c.value);
    }
    for (index i = model.nodes; i < n; ++i) {
        connect(entries, i, -1, model.coils[i - model.nodes].value);
    }
    made.mass = from_triplets(n, n, entries);
    made.null_space = floating_groups(model, n);
    made.jumps = model.jumps;
    made.uses_time = true;
    made.is_stiff = true;
    made.g = [model, n](const double* u, double* f, double t) {
        std::fill_n(f, n, 0);
        const auto voltage = [&](const link& x) {
            return u[x.row] - (x.column < 0 ? 0 : u[x.column]);
        };
        const auto pass = [&](const link& x, double current) {
            f[x.row] -= current;
            if (x.column >= 0) {
                f[x.column] += current;
            }
        };
        for (const link& x : model.conductances) {
            pass(x, x.value * voltage(x));
        }
        for (const link& x : model.diodes) {
            pass(x, x.value * std::expm1(voltage(x) / 0.05));
        }
        for (index i = model.nodes; i < n; ++i) {
            pass(model.coils[i - model.nodes], u[i]);
            f[i] = voltage(model.coils[i - model.nodes]) - u[i];
        }
        const auto jumps = std::upper_bound(model.jumps.begin(), model.jumps.end(), t);
        const auto level = static_cast<double>((jumps - model.jumps.begin()) % 2);
        for (const link& x : model.sources) {
            pass(x, -x.value * (std::sin(model.pace * t) + level));
        }
    };
    return made;
}

/// Every node has a path of conductances to the ground, which makes the index 1. They span up to
/// eight decades. Each source has one beside it, so that it gives a few volts.
circuit draw_circuit(generator& random) {
    const int size = random.size(2, 30);
    const int coils = size > 3 && random.chance(0.3) ? 1 + random.below(size / 4) : 0;
    circuit model{random.length(1e-4, 1), size - coils, {}, {}, {}, {}, {}, 0, {}};
    const double spread = random.logarithmic(2, 1e4);
    const auto element = [&](int node, double value) {
        return link{node, random.chance(0.3) ? -1 : random.below(node + 1) - 1, value};
    };
    const auto anywhere = [&](double value) { return element(random.below(model.nodes), value); };
    const auto conductance = [&] { return random.logarithmic(1e-3 / spread, 1e-3 * spread); };
    for (int node = 0; node < model.nodes; ++node) {
        model.conductances.push_back(element(node, conductance()));
        if (random.chance(0.5)) {
            model.conductances.push_back(anywhere(conductance()));
        }
        if (random.chance(0.5)) {
            model.capacitors.push_back(
                element(node, random.logarithmic(1e-8 * model.length, 1e-3 * model.length)));
        }
        if (random.chance(0.2)) {
            model.diodes.push_back(anywhere(random.logarithmic(1e-12, 1e-6)));
        }
    }
    for (int count = 0; count < coils; ++count) {
        model.coils.push_back(anywhere(random.logarithmic(model.length, 100 * model.length)));
    }
    for (int count = random.one_of({1, 1, 2}); count > 0; --count) {
        link source = model.conductances[random.below(model.nodes)];
        source.value *= random.uniform(-5, 5);
        model.sources.push_back(source);
    }
    for (int count = random.chance(0.5) ? random.size(1, 6) : 0; count > 0; --count) {
        model.jumps.push_back(random.uniform(0.01 * model.length, 0.99 * model.length));
    }
    std::sort(model.jumps.begin(), model.jumps.end());
    if (model.jumps.empty() || random.chance(0.5)) {
        model.pace = random.logarithmic(1 / model.length, 60 / model.length);
    }
    return model;
}

} // namespace families
