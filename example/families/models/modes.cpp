// SPDX-License-Identifier: BSL-1.0

#include "families/models/reflection.hpp"
#include "families/parametrised.hpp"

#include <algorithm>
#include <cmath>

namespace families {

namespace {

double neighbours(const double* u, index j, index n) {
    return (j >= 2 ? u[j - 2] : 0) + (j + 2 < n ? u[j + 2] : 0);
}

/// g, with a `pulse` added to the drive.
void couple(const modes& model, double pulse, const double* u, double* g, double t) {
    const auto n = static_cast<index>(model.start.size());
    const double phase = std::cos(model.pace * t);
    const double drive = model.drive * phase + pulse;
    for (index i = 0; i < n; i += 2) {
        const double shift = model.cubic * (u[i] * u[i] + u[i + 1] * u[i + 1]);
        const auto turned = [&](index j) { return shift * u[j] + drive * neighbours(u, j, n); };
        g[i] = (i == 0 ? model.push * phase : 0) - turned(i + 1);
        g[i + 1] = turned(i);
    }
}

/// Those of so many even cubic B-splines on [0, 1] that are not zero at s.
struct splines {
    splines(index count, double s) {
        const double place = s * static_cast<double>(count - 3);
        first = std::clamp<index>(static_cast<index>(place), 0, count - 4);
        const double x = place - static_cast<double>(first);
        const double y = 1 - x;
        values << y * y * y, 4 - 3 * x * x * (1 + y), 4 - 3 * y * y * (1 + x), x * x * x;
        values /= 6;
    }

    double sum(const double* weights) const {
        return values.dot(Eigen::Vector4d::Map(weights + first));
    }

    index first;
    Eigen::Vector4d values;
};

} // namespace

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
    made.g = [model](const double* u, double* g, double t) { couple(model, 0, u, g, t); };
    return made;
}

parametrised with_pulse(const modes& model, int count) {
    parametrised made{make(model), vector(count), {}};
    generator random(count);
    const double strength = std::max({model.cubic, model.drive, model.push});
    for (index j = 0; j < count; ++j) {
        made.p[j] = strength * random.uniform(0.5, 1);
    }
    made.g = [model, count](const double* p, const double* u, double* g, double t) {
        couple(model, splines(count, t / model.length).sum(p), u, g, t);
    };
    made.pullback = [model, p = made.p](const double* u, const double* lambda, double t, double* du,
                                        double* dp) {
        const splines near(p.size(), t / model.length);
        const double drive = model.drive * std::cos(model.pace * t) + near.sum(p.data());
        const auto n = static_cast<index>(model.start.size());
        double by_pulse = 0;
        for (index i = 0; i < n; i += 2) {
            const double shift = model.cubic * (u[i] * u[i] + u[i + 1] * u[i + 1]);
            const double by_shift = 2 * model.cubic * (lambda[i + 1] * u[i] - lambda[i] * u[i + 1]);
            du[i] += shift * lambda[i + 1] + drive * neighbours(lambda, i + 1, n) + by_shift * u[i];
            du[i + 1] += by_shift * u[i + 1] - shift * lambda[i] - drive * neighbours(lambda, i, n);
            by_pulse += lambda[i + 1] * neighbours(u, i, n) - lambda[i] * neighbours(u, i + 1, n);
        }
        Eigen::Map<Eigen::Vector4d>(dp + near.first) += by_pulse * near.values;
    };
    made.given.uses_time = true;
    made.given = made.at(made.p);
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
