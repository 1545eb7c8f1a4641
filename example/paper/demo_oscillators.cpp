// SPDX-License-Identifier: BSL-1.0

#include "paper/demo.hpp"

void paper::demo::compare_on_oscillators() {
    using boost_efcm::diagonal;
    using problems::fpu;
    using star = problems::henon_heiles;

    compare("Problem 1: Henon-Heiles, to t = 1000",
            problem<star::state>{"henon_heiles", star::initial(), star::at_1000(), 1000,
                                 star::energy<star::state>},
            boost_efcm::second_order(diagonal(Eigen::Vector2d(1, 1)), counted(star::force())), 1,
            1.0 / 8);

    const fpu chain;
    compare("Problem 2: the Fermi-Pasta-Ulam chain with omega = 50, to t = 10",
            problem<fpu::state>{"fpu", chain.initial(), fpu::omega_50_at_10(), 10,
                                [&](const fpu::state& u) { return chain.energy(u); }},
            boost_efcm::second_order(diagonal(chain.stiffness()), counted(fpu::force())), 1.0 / 16,
            1.0 / 512);
}
