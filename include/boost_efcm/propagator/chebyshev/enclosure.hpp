// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_CHEBYSHEV_ENCLOSURE_HPP
#define BOOST_EFCM_PROPAGATOR_CHEBYSHEV_ENCLOSURE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/processes.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/propagator/action.hpp>
#include <boost_efcm/propagator/chebyshev/ellipse.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

namespace boost_efcm::detail {

/// Finds an ellipse around the spectrum of an A from its products alone. It watches how fast the
/// polynomials of a few ellipses grow on a random vector, which tells by how much each must be
/// widened. Unlike a norm or a Ritz value, that does not depend on the scales of the unknowns.
template <class Scalar>
class enclosure {
    using real = real_t<Scalar>;

public:
    enclosure(product_ref<Scalar> multiply, index size, const peers<real>& processes)
        : m_multiply(multiply), m_processes(processes), m_start(size), m_x(size, 3) {
        std::minstd_rand numbers; // the same, however the state is shared out
        numbers.discard(processes.before(size * width<Scalar>));
        std::generate_n(reinterpret_cast<real*>(m_start.data()), size * width<Scalar>,
                        [&] { return real(static_cast<double>(numbers() % 2001) / 1000 - 1); });
    }

    /// Its capacity is not finite if a product is not.
    ellipse find() {
        const double radius = margin * growth({0, 1, 0}, unbounded<double>());
        ellipse best{0, radius, 0};
        if (radius == 0 || !is_finite(radius)) {
            return best;
        }
        const auto cost = [&](const ellipse& e) {
            return e.terms((e.centre.real() < 0 ? -100 : 100) / radius, 15, 8);
        };
        const std::complex<double> up(0, radius / 2);
        std::vector<ellipse> guesses{
            {radius / 2, radius / 4, 1}, {0, radius / 2, -1}, {radius / 2, radius / 2, 0}};
        guesses.insert(guesses.end(), {{-radius / 2, radius / 4, 1},
                                       {-radius / 2, radius / 2, 0}}); // for runs backward
        if (is_complex<Scalar>) {
            guesses.insert(guesses.begin() + 1, {{up, radius / 4, -1}, {-up, radius / 4, -1}});
        }
        for (const ellipse& guess : guesses) {
            if (cost(guess) < cost(best)) {
                const double ratio = growth(guess, 1.5);
                const ellipse found = guess.widened(ratio > 1.01 ? ratio : 1);
                best = is_finite(ratio) && cost(found) < cost(best) ? found : best;
            }
        }
        return best;
    }

private:
    /// Powers of A fall short of its radius by a few percent.
    static constexpr double margin = 1.1;
    static constexpr int window = 8;

    /// The factor by which F_m grows with each m, from its largest sizes in two windows. A third
    /// is not waited for if that is `hopeless`.
    double growth(const ellipse& e, double hopeless) {
        std::fill_n(m_x.data(), m_x.size(), Scalar(0));
        std::copy_n(m_start.data(), m_x.rows(), m_x.data());
        std::array<Scalar*, 3> f{m_x.data() + 2 * m_x.rows(), m_x.data(), m_x.data() + m_x.rows()};
        std::array<double, 3> peaks{-1e300, -1e300, -1e300};
        double level = 0; // the logarithm of the size of F_m
        real shrink = 1;  // by which F_{m-1} is to be scaled, as F_m was
        for (int m = 0; m < 3 * window; ++m) {
            m_multiply(f[1], real(1 / e.capacity), f[2]);
            const auto shift = scalar_cast<Scalar>(e.centre / e.capacity);
            const real shape = real(m == 1 ? 2 * e.shape : e.shape) * shrink;
            for (index i = 0; i < m_x.rows(); ++i) {
                f[2][i] -= product(f[1][i], shift) + f[0][i] * shape;
            }
            const real size = norm(f[2]);
            if (size == 0 || !is_finite(size)) {
                return static_cast<double>(size);
            }
            set_scaled(f[2], f[2], shrink = 1 / size, m_x.rows());
            std::rotate(f.begin(), f.begin() + 1, f.end());
            level += std::log(static_cast<double>(size));
            peaks[m / window] = (std::max)(
                peaks[m / window], e.shape == 0 && m % window < window - 2 ? -1e300 : level);
            if (const double ratio = std::exp((peaks[1] - peaks[0]) / window);
                m == 2 * window - 1 && ratio > hopeless) {
                return ratio;
            }
        }
        return std::exp((peaks[2] - peaks[1]) / window);
    }

    real norm(const Scalar* x) const {
        using std::sqrt;
        real largest = largest_entry(x, m_x.rows());
        m_processes.maximum(&largest, 1);
        if (largest < (std::numeric_limits<real>::min)() || !is_finite(largest)) {
            return is_finite(largest) ? real(0) : largest;
        }
        real sum =
            (Eigen::Map<const vector<Scalar>>(x, m_x.rows()) * real(1 / largest)).squaredNorm();
        m_processes.sum(&sum, 1);
        return largest * sqrt(sum);
    }

    product_ref<Scalar> m_multiply;
    const peers<real>& m_processes;
    vector<Scalar> m_start;
    matrix<Scalar> m_x;
};

} // namespace boost_efcm::detail

#endif
