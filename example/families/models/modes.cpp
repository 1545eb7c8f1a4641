// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"
#include "families/models/reflection.hpp"

#include <algorithm>
#include <cmath>

namespace families {

problem make(const modes& model) {
    problem made = starting_at(model.start, model.length,
                               model.mirrors.empty() ? form::sparse_a : form::dense_a);
    const auto pairs = static_cast<index>(model.frequencies.size());
    Eigen::MatrixXd h = Eigen::MatrixXd::Zero(pairs, pairs);
    h.diagonal() = vector::Map(model.frequencies.data(), pairs);
    h.diagonal(1).setConstant(model.hopping);
    h.diagonal(-1).setConstant(model.hopping);
    const auto mix = [&](Eigen::MatrixXd& a) {
        for (const numbers& mirror : model.mirrors) {
            reflect(a, vector::Map(mirror.data(), a.rows()));
        }
    };
    if (model.is_complex) {
        mix(h);
    }
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(2 * pairs, 2 * pairs);
    a(Eigen::seqN(1, pairs, 2), Eigen::seqN(0, pairs, 2)) = h;
    a(Eigen::seqN(0, pairs, 2), Eigen::seqN(1, pairs, 2)) = -h;
    if (!model.is_complex) {
        mix(a);
    }
    a = ((a - a.transpose()) / 2).eval();
    a.diagonal().setConstant(model.loss);
    made.a = a.sparseView();
    made.is_complex = model.is_complex;
    made.uses_time = model.pace != 0;
    made.g = [model, n = 2 * pairs](const double* u, double* g, double t) {
        const double phase = std::cos(model.pace * t);
        for (index i = 0; i < n; i += 2) {
            const double shift = model.cubic * (u[i] * u[i] + u[i + 1] * u[i + 1]);
            const auto turned = [&](index j) {
                const double neighbours = (j >= 2 ? u[j - 2] : 0) + (j + 2 < n ? u[j + 2] : 0);
                return shift * u[j] + model.drive * phase * neighbours;
            };
            g[i] = (i == 0 ? model.push * phase : 0) - turned(i + 1);
            g[i + 1] = turned(i);
        }
    };
    return made;
}

/// The fastest mode has a period of about 1. Large problems are run for fewer periods, as a peer's
/// work for the truth grows with both.
modes draw_modes(generator& random) {
    const bool is_complex = random.chance(0.5);
    const int size = random.size(4, 200);
    const int pairs = is_complex ? size : size / 2;
    const bool is_dense = random.chance(0.5);
    const double entries = 2.0 * pairs * (is_dense ? pairs : 6);
    const double strength = 6 * random.logarithmic(1e-4, 0.1);
    modes model{random.uniform(2 * pairs, -0.7, 0.7),
                random.length(10, std::clamp(3e5 / entries, 11.0, 1e4)),
                is_complex,
                random.logarithmic(pairs, random.logarithmic(0.01, 3), 6),
                is_dense ? 0 : random.logarithmic(1e-3, 1),
                {},
                random.chance(0.5) ? random.logarithmic(1e-5, 1e-2) : 0,
                0,
                0,
                0,
                0};
    for (int count = is_dense ? 2 : 0; count > 0; --count) {
        model.mirrors.push_back(random.uniform(is_complex ? pairs : 2 * pairs, -1, 1));
    }
    model.cubic = random.chance(0.6) ? strength : 0;
    if (model.cubic == 0 || random.chance(0.3)) {
        const bool is_pushed = random.chance(0.3);
        (is_pushed ? model.push : model.drive) = strength;
        const double resonant = model.frequencies[0] - (is_pushed ? 0 : model.frequencies[1]);
        model.pace = random.chance(0.5) ? resonant : random.logarithmic(0.1, 6);
        if (is_pushed && random.chance(0.5)) {
            std::fill(model.start.begin(), model.start.end(), 0);
        }
    }
    return model;
}

} // namespace families
