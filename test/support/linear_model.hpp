// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_LINEAR_MODEL_HPP
#define BOOST_EFCM_TEST_SUPPORT_LINEAR_MODEL_HPP

#include "support/operators.hpp"

/// M u' + K u = f, or M q'' + C q' + K q = f, where f = p_2 G u + p_3 b. K is K_0 + p_0 K_1, and M
/// is I + p_1 M_1. Its solution comes from a Taylor series in long double.
template <class Scalar>
struct linear_model {
    using state = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
    using matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

    /// With no symmetry. It has an M and a C only once they are added.
    explicit linear_model(long size, int equation_order = 1) : n(size), order(equation_order) {
        k0 = draw() + laplacian(n, 5).cast<Scalar>();
        k1 = draw();
        g = draw();
        m1 = c = matrix::Zero(n, n);
        b = random.matrix<state>(n, 1);
        start = random.matrix<state>(order * n, 1);
    }

    linear_model& with_mass() {
        m1 = draw() / 2;
        return *this;
    }

    linear_model& with_damping() {
        c = draw();
        return *this;
    }

    matrix k(const vec& at) const { return k0 + at[0] * k1; }
    matrix m(const vec& at) const { return matrix::Identity(n, n) + at[1] * m1; }

    /// f, less K u if it is the `whole` right-hand side.
    auto function(const vec& at, bool is_whole = false) const {
        const matrix linear = at[2] * g - (is_whole ? 1.0 : 0.0) * k(at);
        return std::function<void(const Eigen::Ref<const state>&, Eigen::Ref<state>, double)>(
            [linear, load = state(at[3] * b)](const auto& u, auto out, double /*t*/) {
                out = times(linear, state(u)) + load;
            });
    }

    /// Its dp is for all but p_1.
    auto pullback(bool is_whole = false) const {
        return std::function<void(const state&, const state&, double, state&, vec&)>(
            [*this, is_whole](const state& u, const state& lambda, double /*t*/, state& du,
                              vec& dp) {
                du = times(matrix((p[2] * g - (is_whole ? 1.0 : 0.0) * k(p)).adjoint()), lambda);
                dp[0] = -std::real(lambda.dot(times(k1, u)));
                dp[2] = std::real(lambda.dot(times(g, u)));
                dp[3] = std::real(lambda.dot(b));
            });
    }

    /// The derivative of the state at t along a change of the parameters and of the start.
    state derivative(double t, const vec& by_p, const state& by_start) const {
        const long double delta = 1e-6L;
        return ((solve(t, delta, by_p, by_start) - solve(t, -delta, by_p, by_start)) / (2 * delta))
            .template cast<Scalar>();
    }

    state exact(double t) const { return solve(t, 0, p, start).template cast<Scalar>(); }

    long n;
    int order;
    seeded random{7};
    vec p = values({0.5, 0.7, -0.8, 2});
    matrix k0, k1, m1, c, g;
    state b, start;

private:
    using precise =
        std::conditional_t<std::is_same_v<Scalar, double>, long double, std::complex<long double>>;
    using precise_state = Eigen::Matrix<precise, Eigen::Dynamic, 1>;
    using precise_matrix = Eigen::Matrix<precise, Eigen::Dynamic, Eigen::Dynamic>;

    matrix draw() { return random.matrix<matrix>(n, n) / std::sqrt(static_cast<double>(n)); }

    precise_state solve(double t, long double delta, const vec& by_p, const state& by_start) const {
        const auto at = [&](int j) { return p[j] + delta * by_p[j]; };
        const auto wide = [](const matrix& x) {
            return precise_matrix(x.template cast<precise>());
        };
        const precise_matrix linear = at(2) * wide(g) - wide(k0) - at(0) * wide(k1);
        const precise_matrix drag = wide(c);
        const precise_matrix excess = at(1) * wide(m1);
        const auto slope = [&](const precise_state& u, long double load) {
            precise_state f = times(linear, precise_state(u.head(n))) + load * at(3) * wide(b);
            if (order == 2) {
                f -= times(drag, precise_state(u.tail(n)));
            }
            precise_state found = u;
            found.head(n) = u.tail(n);
            found.tail(n) = f;
            for (int term = 0; term < 50 && !m1.isZero(0); ++term) { // M^-1, by Neumann's series
                found.tail(n) += f = -times(excess, f);
            }
            return found;
        };
        precise_state u = wide(start) + delta * wide(by_start);
        const auto pieces = static_cast<int>(1 + 5 * std::abs(t));
        for (int piece = 0; piece < pieces; ++piece) {
            precise_state term = u;
            for (int j = 1; j <= 36; ++j) {
                u += term =
                    slope(term, j == 1 ? 1 : 0) * (static_cast<long double>(t) / pieces / j);
            }
        }
        return u;
    }
};

/// The largest error of an entry, in tolerances.
template <class Found, class Exact>
double in_tolerances(const Found& found, const Exact& exact, double tolerance) {
    double largest = found.size() == exact.size() ? 0 : infinite;
    for (long i = 0; i < exact.size() && largest < infinite; ++i) {
        const double error = std::abs(found[i] - exact[i]) / (tolerance * (1 + std::abs(exact[i])));
        largest = std::isnan(error) ? infinite : std::max(largest, error);
    }
    return largest;
}

#endif
