// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"

#include <algorithm>
#include <cmath>

namespace families {
namespace {

/// The species that are not there at the start, and that no chain of reactions can make.
std::vector<index> absent_from(const kinetics& model) {
    std::vector<bool> is_present(model.start.begin(), model.start.end());
    for (std::size_t round = 0; round < is_present.size(); ++round) {
        for (const reaction& r : model.reactions) {
            const bool fires = std::all_of(r.reactants.begin(), r.reactants.end(),
                                           [&](int i) -> bool { return is_present[i]; });
            for (const int i : r.products) {
                is_present[i] = is_present[i] || fires;
            }
        }
    }
    std::vector<index> absent;
    for (std::size_t i = 0; i < is_present.size(); ++i) {
        if (!is_present[i]) {
            absent.push_back(static_cast<index>(i));
        }
    }
    return absent;
}

} // namespace

problem make(const kinetics& model) {
    problem made = starting_at(model.start, model.length, model.given_as);
    made.units *= model.unit;
    made.is_stiff = true;
    made.absent = absent_from(model);
    made.g = [model, n = made.start.size()](const double* u, double* f, double /*t*/) {
        std::fill_n(f, n, 0);
        const double warmth = model.enthalpies.empty() ? 0 : 1 - 1 / u[n - 1];
        for (const reaction& r : model.reactions) {
            double speed = r.activation == 0 ? r.rate : r.rate * std::exp(r.activation * warmth);
            for (const int i : r.reactants) {
                speed *= u[i];
            }
            if (r.saturation > 0) {
                speed /= r.saturation + u[r.reactants[0]];
            }
            for (const int i : r.reactants) {
                f[i] -= speed;
            }
            for (const int i : r.products) {
                f[i] += speed;
            }
        }
        for (std::size_t i = 0; i < model.enthalpies.size(); ++i) {
            f[n - 1] -= model.enthalpies[i] * f[i];
        }
    };
    return made;
}

namespace {

/// Species weigh 1 and 2 in turn. A reaction keeps the weight, so all stay bounded.
reaction draw_reaction(generator& random, int species, double fastest) {
    const auto side = [&] {
        std::vector<int> drawn(random.one_of({1, 2}));
        std::generate(drawn.begin(), drawn.end(), [&] { return random.below(species); });
        std::sort(drawn.begin(), drawn.end());
        return drawn;
    };
    const auto weight = [](const std::vector<int>& of) {
        return 1 + of[0] % 2 + (of.size() > 1 ? 1 + of[1] % 2 : 0);
    };
    for (;;) {
        reaction r{side(), side(), random.logarithmic(1e-2, fastest), 0, 0};
        if (r.reactants != r.products && weight(r.reactants) == weight(r.products)) {
            return r;
        }
    }
}

/// Gives each reaction its reverse, at the rate that makes `rest` an equilibrium.
void add_reverses(std::vector<reaction>& reactions, const numbers& rest) {
    for (reaction r : std::vector<reaction>(reactions)) {
        std::swap(r.reactants, r.products);
        for (const int i : r.products) {
            r.rate *= rest[i];
        }
        for (const int i : r.reactants) {
            r.rate /= rest[i];
        }
        reactions.push_back(r);
    }
}

/// Most species start from zero.
kinetics draw_mechanism(generator& random, int species, double fastest, double length) {
    kinetics model{
        numbers(species), length, form::linearized, random.one_of({1.0, 1.0, 1e-4}), {}, {}};
    for (int i = 0; i < species; ++i) {
        model.start[i] = i == 0 || random.chance(0.35) ? random.logarithmic(1e-2, 3) : 0;
    }
    for (int count = random.size(species, 3 * species); count > 0; --count) {
        model.reactions.push_back(draw_reaction(random, species, fastest));
    }
    return model;
}

/// Reactions that give off heat speed each other up, and may ignite.
void add_heat(generator& random, kinetics& model) {
    const auto species = static_cast<int>(model.start.size());
    double total = 0;
    for (const double amount : model.start) {
        total += amount;
    }
    model.enthalpies = random.uniform(species, 0, 2 / std::max(total, 1.0));
    model.start.push_back(1);
    for (reaction& r : model.reactions) {
        r.activation = random.uniform(1, 15);
    }
}

} // namespace

kinetics draw_small_kinetics(generator& random) {
    const int species = random.size(3, 12);
    const double length = random.chance(0.25) ? random.length(1e-6, 1e-2) : random.length(0.1, 1e5);
    kinetics model = draw_mechanism(random, species, 1e8, length);
    model.given_as = random.one_of({form::linearized, form::plain});
    if (random.chance(0.2)) {
        const numbers rest = random.logarithmic(species, 0.05, 1);
        add_reverses(model.reactions, rest);
        model.start = random.chance(0.3) ? rest : model.start;
        return model;
    }
    for (reaction& r : model.reactions) {
        r.saturation = random.chance(0.15) ? random.logarithmic(1e-6, 1) : 0;
    }
    if (random.chance(0.15)) { // a stirred tank that starts empty
        std::fill(model.start.begin(), model.start.end(), 0);
        const double flow = random.logarithmic(1e-2, 1e2);
        model.reactions.push_back({{}, {0}, flow, 0, 0});
        for (int i = 0; i < species; ++i) {
            model.reactions.push_back({{i}, {}, flow, 0, 0});
        }
    } else if (random.chance(0.2)) {
        add_heat(random, model);
    }
    return model;
}

kinetics draw_large_kinetics(generator& random) {
    const int species = random.size(30, 150);
    kinetics model = draw_mechanism(random, species, 1e6, random.length(1e-3, 100));
    add_heat(random, model);
    return model;
}

} // namespace families
