// SPDX-License-Identifier: BSL-1.0

#include "families/parametrised.hpp"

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

/// The speed of a reaction at this rate, but for the factor of reactant `left_out`.
double speed_of(const reaction& r, double rate, double warmth, const double* u,
                const int* left_out = nullptr) {
    double speed = r.activation == 0 ? rate : rate * std::exp(r.activation * warmth);
    for (const int& i : r.reactants) {
        speed *= &i == left_out ? 1 : u[i];
    }
    return r.saturation > 0 ? speed / (r.saturation + u[r.reactants[0]]) : speed;
}

double warmth_of(const kinetics& model, const double* u) {
    return model.enthalpies.empty() ? 0 : 1 - 1 / u[model.enthalpies.size()];
}

/// f, where the first `count` reactions have these `rates` in place of their own.
void react(const kinetics& model, const double* rates, index count, const double* u, double* f) {
    std::fill_n(f, model.start.size(), 0);
    const double warmth = warmth_of(model, u);
    for (const reaction& r : model.reactions) {
        const double speed = speed_of(r, count-- > 0 ? *rates++ : r.rate, warmth, u);
        for (const int i : r.reactants) {
            f[i] -= speed;
        }
        for (const int i : r.products) {
            f[i] += speed;
        }
    }
    for (std::size_t i = 0; i < model.enthalpies.size(); ++i) {
        f[model.enthalpies.size()] -= model.enthalpies[i] * f[i];
    }
}

/// Adds the terms of one reaction to (df/du)^T lambda, and returns lambda^T df/d(rate).
double pull_back(const kinetics& model, const reaction& r, const double* u, const double* lambda,
                 double* du) {
    const std::size_t last = model.enthalpies.size();
    const auto worth = [&](int i) {
        return lambda[i] - (last > 0 ? model.enthalpies[i] * lambda[last] : 0);
    };
    double gain = 0;
    for (const int i : r.products) {
        gain += worth(i);
    }
    for (const int i : r.reactants) {
        gain -= worth(i);
    }
    const double warmth = warmth_of(model, u);
    const double whole = speed_of(r, gain * r.rate, warmth, u);
    for (const int& i : r.reactants) {
        du[i] += speed_of(r, gain * r.rate, warmth, u, &i);
    }
    if (r.saturation > 0) {
        du[r.reactants[0]] -= whole / (r.saturation + u[r.reactants[0]]);
    }
    if (last > 0) {
        du[last] += whole * r.activation / (u[last] * u[last]);
    }
    return whole / r.rate;
}

} // namespace

problem make(const kinetics& model) {
    problem made = starting_at(model.start, model.length, model.given_as);
    made.units *= model.unit;
    made.is_stiff = true;
    made.absent = absent_from(model);
    made.g = [model](const double* u, double* f, double /*t*/) { react(model, nullptr, 0, u, f); };
    return made;
}

parametrised with_rates(const kinetics& model, int count) {
    parametrised made{make(model), vector(std::min<index>(count, model.reactions.size())), {}};
    for (index j = 0; j < made.p.size(); ++j) {
        made.p[j] = model.reactions[j].rate;
    }
    made.g = [model, size = made.p.size()](const double* p, const double* u, double* f,
                                           double /*t*/) { react(model, p, size, u, f); };
    made.pullback = [model, size = made.p.size()](const double* u, const double* lambda,
                                                  double /*t*/, double* du, double* dp) {
        for (index j = 0; j < static_cast<index>(model.reactions.size()); ++j) {
            const double by_rate = pull_back(model, model.reactions[j], u, lambda, du);
            if (j < size) {
                dp[j] += by_rate;
            }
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
