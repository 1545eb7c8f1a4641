// SPDX-License-Identifier: BSL-1.0

// Two exponential methods of order 4 with fixed steps, for an A that is diagonal or has a symbol.

#include "families/fourier.hpp"
#include "families/peers.hpp"
#include "families/peers/stretch.hpp"

#include <complex>
#include <limits>

namespace families {
namespace {

using spectrum = Eigen::ArrayXcd;

/// A problem in the basis where A is diagonal.
class in_modes {
public:
    explicit in_modes(stretch& task)
        : m_task(task), m_values(task.given.start), m_image(m_values),
          m_grid(points(), task.given.period, task.given.is_complex, true), rates(m_grid.modes()) {
        if (task.given.symbol) {
            rates = m_grid.tabulate(task.given.symbol);
            return;
        }
        for (index m = 0; m < rates.size(); ++m) {
            rates[m] = {task.given.a.coeff(2 * m, 2 * m), task.given.a.coeff(2 * m + 1, 2 * m)};
        }
    }

    spectrum analysed(const vector& u) {
        spectrum c(rates.size());
        m_task.given.symbol
            ? m_grid.analyse(u.data(), c.data())
            : void(c = spectrum::Map(periodic_grid::as_complex(u.data()), points()));
        return c;
    }

    const vector& synthesised(const spectrum& c) {
        m_task.given.symbol
            ? m_grid.synthesise(c.data(), m_values.data())
            : void(spectrum::Map(periodic_grid::as_complex(m_values.data()), points()) = c);
        return m_values;
    }

    void g(const spectrum& c, spectrum& out, double t) {
        m_task.count_call();
        if (m_task.given.symbol) {
            m_task.given.g(synthesised(c).data(), m_image.data(), t);
            m_grid.analyse(m_image.data(), out.data());
        } else {
            m_task.given.g(reinterpret_cast<const double*>(c.data()),
                           reinterpret_cast<double*>(out.data()), t);
        }
    }

    spectrum g(const spectrum& c, double t) {
        spectrum out(c.size());
        g(c, out, t);
        return out;
    }

private:
    index points() const { return m_values.size() / (m_task.given.is_complex ? 2 : 1); }

    stretch& m_task;
    vector m_values;
    vector m_image;
    periodic_grid m_grid;

public:
    spectrum rates;
};

/// phi_k(z) = sum_j z^j / (j + k)!
spectrum phi(int k, const spectrum& z) {
    return z.unaryExpr([k](std::complex<double> x) {
        const bool is_small = std::norm(x) < 1;
        std::complex<double> sum = is_small ? 1 : std::exp(x);
        for (int j = k + 20; is_small && j > k; --j) {
            sum = 1.0 + sum * x / static_cast<double>(j);
        }
        for (int j = 1; !is_small && j <= k; ++j) {
            sum = (sum - 1.0) * static_cast<double>(j) / x;
        }
        return sum / std::tgamma(k + 1);
    });
}

/// Doubles the steps until the change shows an error within the tolerance. Only the calls of the
/// last run count, as for a user who knew the step.
template <class Run>
void by_doubling(stretch& task, vector& u, Run run) {
    in_modes modal(task);
    const spectrum start = modal.analysed(u);
    for (int steps = 4;; steps *= 2) {
        task.calls = 0;
        const vector coarse = u;
        u = modal.synthesised(run(modal, start, (task.t1 - task.t0) / steps, steps));
        if (steps > 4 && u.allFinite() && distance(task.given, coarse, u, task.tolerance) < 15) {
            return;
        }
    }
}

spectrum rk4ip(in_modes& modal, spectrum c, double t0, double h, int steps) {
    const spectrum half = (-h / 2 * modal.rates).exp();
    spectrum k = c;
    spectrum stage = c;
    spectrum sum = c;
    for (int i = 0; i < steps; ++i) {
        const double t = t0 + i * h;
        modal.g(c, k, t);
        c *= half;
        sum = half * k;
        modal.g(stage = c + h / 2 * sum, k, t + h / 2);
        sum += 2 * k;
        modal.g(stage = c + h / 2 * k, k, t + h / 2);
        sum += 2 * k;
        modal.g(stage = half * (c + h * k), k, t + h);
        c = half * (c + h / 6 * sum) + h / 6 * k;
    }
    return c;
}

} // namespace

void by_krogstad(stretch& task, vector& u) {
    by_doubling(task, u, [&](in_modes& modal, spectrum c, double h, int steps) {
        const spectrum z = -h * modal.rates;
        const std::array half{phi(0, z / 2), phi(1, z / 2), phi(2, z / 2)};
        const std::array full{phi(0, z), phi(1, z), phi(2, z), phi(3, z)};
        for (int i = 0; i < steps; ++i) {
            const double t = task.t0 + i * h;
            const spectrum g0 = modal.g(c, t);
            const spectrum middle = half[0] * c + h / 2 * half[1] * g0;
            const spectrum d1 = modal.g(middle, t + h / 2) - g0;
            const spectrum d2 = modal.g(middle + h * half[2] * d1, t + h / 2) - g0;
            c = full[0] * c + h * full[1] * g0;
            const spectrum d3 = modal.g(c + 2 * h * full[2] * d2, t + h) - g0;
            c += h * (full[2] * (2 * (d1 + d2) - d3) + 4 * full[3] * (d3 - d1 - d2));
        }
        return c;
    });
}

void by_interaction_picture(stretch& task, vector& u) {
    by_doubling(task, u, [&](in_modes& modal, const spectrum& c, double h, int steps) {
        return rk4ip(modal, c, task.t0, h, steps);
    });
}

solution in_interaction_picture(const problem& given, int steps) {
    stretch task{given, given.g, 0, std::numeric_limits<std::size_t>::max()};
    in_modes modal(task);
    const spectrum end =
        rk4ip(modal, modal.analysed(given.start), given.t0, (given.t1 - given.t0) / steps, steps);
    return {modal.synthesised(end), task.calls};
}

} // namespace families
