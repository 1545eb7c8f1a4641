// SPDX-License-Identifier: BSL-1.0

#include "families/parametrised.hpp"

#include <array>

namespace families {

problem parametrised::at(const vector& other) const {
    problem made = given;
    made.g = [function = g, other](const double* u, double* out, double t) {
        function(other.data(), u, out, t);
    };
    made.jacobian = nullptr;
    if (has_factors) {
        const auto factors = other.tail<3>();
        made.a *= factors[0];
        made.mass *= factors[1];
        made.start *= factors[2];
        if (given.symbol) {
            made.symbol = [symbol = given.symbol, by = factors[0]](double k) {
                return by * symbol(k);
            };
        }
    }
    return made;
}

parametrised with_factors(const problem& given) {
    const index width = given.is_complex ? 2 : 1;
    const auto g = [function = given.g, width, n = given.start.size() / given.order](
                       const double* p, const double* u, double* out, double t) {
        function(u, out, t);
        for (index i = 0; i < n; ++i) {
            out[i] *= i / width % 2 == 0 ? p[0] : 1;
        }
    };
    return {given, vector::Ones(4), g, {}, true};
}

std::optional<true_derivative> derivative_of(const parametrised& model, const truth& known,
                                             const vector& direction) {
    std::array<vector, 3> quotients;
    double delta = 2e-3;
    for (vector& quotient : quotients) {
        quotient.setZero(known.end.size());
        for (const double side : {delta, -delta}) {
            const problem moved = without_absent(model.at(model.p + side * direction));
            const auto found = solve(known.solver, moved, moved.start, known.solver.tightest,
                                     3 * known.calls + 10000);
            if (!found) {
                return std::nullopt;
            }
            quotient += found->end / (2 * side);
        }
        delta /= 2;
    }
    const vector coarse = (4 * quotients[1] - quotients[0]) / 3; // by Richardson's extrapolation
    const vector fine = (4 * quotients[2] - quotients[1]) / 3;
    return true_derivative{fine, coarse - fine};
}

} // namespace families
