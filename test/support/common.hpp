// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_COMMON_HPP
#define BOOST_EFCM_TEST_SUPPORT_COMMON_HPP

#include <boost/numeric/odeint.hpp>
#include <boost/test/unit_test.hpp>
#include <boost_efcm/efcm.hpp>

#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace odeint = boost::numeric::odeint;
using namespace boost_efcm;

using cplx = std::complex<double>;
using vec = Eigen::VectorXd;
using cvec = Eigen::VectorXcd;
using mat = Eigen::MatrixXd;
using cmat = Eigen::MatrixXcd;

/// Tests give their functions one type, so that the steppers are compiled once for all of them.
template <class State>
using function_of = std::function<void(const State&, State&, double)>;
using fn = function_of<vec>;
using cfn = function_of<cvec>;

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinite = std::numeric_limits<double>::infinity();
/// Whether a long double, in which the tables are computed, has more digits than a double.
inline constexpr bool has_guard_digits = std::numeric_limits<long double>::digits > 53;
inline constexpr double pi = 3.141592653589793;

// These are not inline, as clang 14 may then initialise them after the globals that use them.
const fn no_force = [](const vec&, vec& g, double) { g.setZero(); };
const cfn no_complex_force = [](const cvec&, cvec& g, double) { g.setZero(); };

inline vec values(std::initializer_list<double> list) {
    vec v(list.size());
    std::copy(list.begin(), list.end(), v.data());
    return v;
}

/// The largest difference; infinite if there is a NaN or the sizes differ.
template <class A, class B>
double gap(const A& a, const B& b) {
    using std::abs;
    if (static_cast<long>(a.size()) != static_cast<long>(b.size())) {
        return infinite;
    }
    double largest = 0;
    for (long i = 0; i < static_cast<long>(a.size()); ++i) {
        const auto d = static_cast<double>(abs(a[i] - b[i]));
        largest = std::isnan(d) ? infinite : std::max(largest, d);
    }
    return largest;
}

/// The state after `count` equal steps from t0 to t1.
template <class Stepper, class System, class State>
State stepped(Stepper&& stepper, System system, State u, double t1, int count = 1, double t0 = 0) {
    const double h = (t1 - t0) / count;
    for (int i = 0; i < count; ++i) {
        stepper.do_step(system, u, t0 + i * h, h);
    }
    return u;
}

/// The text of the Error that `action` throws, or nothing.
template <class Error>
std::string thrown(const std::function<void()>& action) {
    try {
        action();
    } catch (const Error& error) {
        return error.what();
    }
    return {};
}

inline boost::test_tools::predicate_result has(const std::string& text, const std::string& part) {
    boost::test_tools::predicate_result result(text.find(part) != std::string::npos);
    result.message() << "no '" << part << "' in '" << text << "'";
    return result;
}

inline auto refused(const std::string& part, const std::function<void()>& action) {
    return has(thrown<std::invalid_argument>(action), part);
}

inline auto fails(const std::string& part, const std::function<void()>& action) {
    return has(thrown<convergence_error>(action), part);
}

/// Numbers in [-1, 1] that are the same on every platform.
class seeded {
public:
    explicit seeded(unsigned seed) : m_engine(seed) {}

    double operator()() { return static_cast<double>(m_engine()) / 2147483648.0 - 1; }

    template <class Matrix = mat>
    Matrix matrix(long rows, long cols) {
        Matrix m(rows, cols);
        for (long i = 0; i < m.size(); ++i) {
            m.data()[i] = (*this)();
            if constexpr (Eigen::NumTraits<typename Matrix::Scalar>::IsComplex) {
                m.data()[i].imag((*this)());
            }
        }
        return m;
    }

private:
    std::mt19937 m_engine;
};

/// a x, without the compile time of Eigen's products.
template <class Matrix, class Vector>
Vector times(const Matrix& a, const Vector& x) {
    Vector y = Vector::Zero(a.rows());
    for (long j = 0; j < a.cols(); ++j) {
        for (long i = 0; i < a.rows(); ++i) {
            y[i] += a(i, j) * x[j];
        }
    }
    return y;
}

/// The second difference on n points, times -scale. Neumann ends make it singular.
inline mat laplacian(long n, double scale, bool neumann = false) {
    mat a = mat::Zero(n, n);
    for (long i = 0; i < n; ++i) {
        a(i, i) = neumann && (i == 0 || i == n - 1) ? scale : 2 * scale;
        if (i > 0) {
            a(i, i - 1) = a(i - 1, i) = -scale;
        }
    }
    return a;
}

/// u' + A u = g with a nonlinear g that is chosen to give the solution u_i = cos(t + i) + 1/2.
struct manufactured {
    mat a;

    vec exact(double t) const {
        vec u(a.rows());
        for (long i = 0; i < u.size(); ++i) {
            u[i] = std::cos(t + static_cast<double>(i)) + 0.5;
        }
        return u;
    }

    fn g() const {
        return [*this](const vec& u, vec& out, double t) {
            const vec solution = exact(t);
            out = times(a, solution);
            for (long i = 0; i < u.size(); ++i) {
                const long next = (i + 1) % u.size();
                out[i] += std::sin(u[next]) - std::sin(solution[next]) -
                          std::sin(t + static_cast<double>(i));
            }
        };
    }

    auto system() const { return semilinear(a, g()); }
};

const manufactured mild{mat{{1, -2}, {1.5, 0.25}}};

/// u' + a u = u^2 has this solution from u = 1/2.
template <class Scalar, class Time = double>
Scalar bernoulli(const Scalar& a, const Time& t = 1) {
    using std::exp;
    return a / (Scalar(1) + (Scalar(2) * a - Scalar(1)) * exp(a * Scalar(t)));
}

/// The order that the errors of `count` and twice as many steps show.
template <class Stepper, class System>
double observed_order(Stepper stepper, System system, int count, double t1 = 2) {
    const auto error = [&](int steps) {
        return gap(stepped(stepper, system, mild.exact(0), t1, steps), mild.exact(t1));
    };
    return std::log2(error(count) / error(2 * count));
}

#endif
