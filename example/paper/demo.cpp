// SPDX-License-Identifier: BSL-1.0

// The paper's three problems, with EFCM beside odeint's own steppers on the same system objects.
// Writes each observed trajectory as CSV.

#include "paper/demo.hpp"

int main() {
    using namespace paper::demo;
    compare_on_oscillators();

    const problems::parabolic heat;
    compare("Problem 3: a parabolic equation with a dense 1000 x 1000 matrix, to t = 1",
            problem<Eigen::VectorXd>{"parabolic", heat.exact(0), heat.exact(1), 1, {}},
            boost_efcm::semilinear(Eigen::MatrixXd(heat.matrix()), counted(std::cref(heat))),
            1.0 / 8, 0);
    std::puts(
        "  The first run also diagonalises A. Explicit steppers need over a million steps here.");
}
