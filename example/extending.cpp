// SPDX-License-Identifier: BSL-1.0

// An operator and a quadrature of one's own.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <array>
#include <iostream>
#include <vector>

using state = Eigen::ArrayXd;

/// A u = rate (u - mean(u)). Its eigenvalues are 0, on the mean, and `rate` on all else.
struct mean_field {
    double rate;

    void apply(const state& u, state& out) const { out = rate * (u - u.mean()); }

    auto propagator(double h, std::size_t n) const {
        return [h, n, z = h * rate](const state& u0, const std::vector<state>& kappa, double c,
                                    state& v) {
            const std::vector<double> fast = boost_efcm::exponential_moments(z, n, c);
            const std::vector<double> slow = boost_efcm::exponential_moments(0.0, n, c);
            v = u0.mean() + std::exp(-c * z) * (u0 - u0.mean());
            for (std::size_t j = 0; j < n; ++j) {
                const double mean = kappa[j].mean();
                v += c * h * (slow[j] * mean + fast[j] * (kappa[j] - mean));
            }
        };
    }
};

/// Simpson's rule.
struct simpson {
    static constexpr std::size_t size = 3;
    static constexpr std::size_t order = 4;

    template <class Real>
    static std::array<Real, size> nodes() {
        return {Real(0), Real(1) / 2, Real(1)};
    }

    template <class Real>
    static std::array<Real, size> weights() {
        return {Real(1) / 6, Real(2) / 3, Real(1) / 6};
    }
};

int main() {
    const auto system = boost_efcm::semilinear(
        mean_field{1e6}, [](const state& u, state& g, double /*t*/) { g = -u; });
    state u = state::LinSpaced(100, 0, 2);
    boost::numeric::odeint::integrate_const(boost_efcm::basic_efcm<simpson, 2, state>(), system, u,
                                            0.0, 1.0, 0.0625);

    const double error = (u - std::exp(-1.0)).abs().maxCoeff();
    std::cout << "error " << error << '\n';
    return error < 1e-7 ? 0 : 1;
}
