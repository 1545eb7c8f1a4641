// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

// Seeded random operators, of every awkward kind.

BOOST_AUTO_TEST_SUITE(properties)

/// A user's own operator: any matrix, propagated by many short Taylor steps.
struct taylor_operator {
    cmat a;

    void apply(const cvec& u, cvec& out) const { out = times(a, u); }

    auto propagator(double h, std::size_t /*n*/) const {
        return [a = a, h](const cvec& u0, const std::vector<cvec>& kappa, double c, cvec& v) {
            // With n = 3, the forcing is a parabola in s = t / h.
            const double r3 = std::sqrt(3.0);
            const double r5 = std::sqrt(5.0);
            const int pieces = 16;
            v = u0;
            for (int i = 0; i < pieces; ++i) {
                const double s = c * i / pieces;
                const std::array<cvec, 3> forcing{kappa[0] + r3 * (2 * s - 1) * kappa[1] +
                                                      r5 * (6 * s * s - 6 * s + 1) * kappa[2],
                                                  2 * r3 * kappa[1] + r5 * (12 * s - 6) * kappa[2],
                                                  12 * r5 * kappa[2]};
                cvec derivative = v;
                double factor = 1;
                for (int m = 0; m < 12; ++m) {
                    derivative = -h * times(a, derivative);
                    if (m < 3) {
                        derivative += h * forcing[m];
                    }
                    factor *= c / pieces / (m + 1);
                    v += factor * derivative;
                }
            }
        };
    }
};

struct sample {
    cmat a;
    cvec u0;
    cvec scale; // of the entries
    double h;
};

sample draw(unsigned seed) {
    seeded random(seed);
    const long d = seed % 7;
    sample drawn{random.matrix<cmat>(d, d), random.matrix<cmat>(d, 1), cvec::Ones(d), random() / 2};
    for (long i = 0; i < d; ++i) {
        if (seed % 5 == 0) { // singular
            drawn.a(i, 0) = 0;
        } else if (seed % 5 == 1) { // defective
            drawn.a.row(i).head(i).setZero();
            drawn.a(i, i) = 0.5;
        } else if (seed % 5 == 2) { // far from normal
            drawn.a.row(i).head(i) *= 8;
        } else if (seed % 5 == 3) { // badly scaled
            drawn.scale[i] = std::pow(10.0, 6 * random());
            drawn.a.row(i) *= drawn.scale[i];
            drawn.a.col(i) /= drawn.scale[i];
            drawn.u0[i] *= drawn.scale[i];
        }
    }
    return drawn;
}

/// One step, in units of u and of t that are `size` and `pace` times larger.
template <class MakeOperator>
cvec advanced(const sample& x, MakeOperator make, double size = 1, double pace = 1) {
    const cfn g = [&](const cvec& u, cvec& out, double t) {
        for (long i = 0; i < u.size(); ++i) {
            const cplx unit = size * x.scale[i];
            out[i] = (0.125 / (1 + std::norm(u[i] / unit)) + t / pace) * unit / pace;
        }
    };
    return stepped(efcm<3, 3, cvec>(), semilinear(make(cmat(x.a / pace)), g), cvec(x.u0 * size),
                   x.h * pace) /
           size;
}

const auto as_dense = [](const cmat& a) { return a; };
const auto as_sparse = [](const cmat& a) { return sparse_of(a); };
const auto as_free = [](const cmat& a) { return free_of(a); };

double scaled_gap(const sample& x, const cvec& a, const cvec& b) {
    return gap(a.cwiseQuotient(x.scale).eval(), b.cwiseQuotient(x.scale).eval());
}

BOOST_AUTO_TEST_CASE(all_kinds_of_operator_agree) {
    for (unsigned seed = 0; seed < 35; ++seed) {
        BOOST_TEST_CONTEXT("seed " << seed) {
            sample x = draw(seed);
            const cvec dense = advanced(x, as_dense);
            if (seed < 14) {
                BOOST_TEST(scaled_gap(x, dense, advanced(x, [](const cmat& a) {
                                          return taylor_operator{a};
                                      })) < 1e-12);
            }
            // Krylov spaces are accurate relative to the largest entry.
            BOOST_TEST(gap(dense, advanced(x, as_sparse)) <= 1e-11 * dense.norm());
            BOOST_TEST(gap(dense, advanced(x, as_free)) <= 1e-11 * dense.norm());
            x.a = cmat(x.a.diagonal().asDiagonal());
            BOOST_TEST(gap(advanced(x, as_free), advanced(x, [](const cmat& a) {
                               return diagonal(a.diagonal());
                           })) <= 1e-13 * dense.norm());
        }
    }
}

BOOST_AUTO_TEST_CASE(half_steps_compose) {
    for (unsigned seed = 0; seed < 70; ++seed) {
        const sample x = draw(seed);
        const auto system = semilinear(
            x.a, cfn([&](const cvec&, cvec& g, double t) { g = x.scale * (1 - t * t); }));
        const cvec whole = stepped(efcm<3, 3, cvec>(), system, x.u0, x.h);
        BOOST_TEST(scaled_gap(x, whole, stepped(efcm<3, 3, cvec>(), system, x.u0, x.h, 2)) < 2e-14,
                   "seed " << seed);
    }
}

BOOST_AUTO_TEST_CASE(the_units_of_u_and_t_do_not_matter) {
    for (unsigned seed = 0; seed < 14; ++seed) {
        const sample x = draw(seed);
        const cvec plain = advanced(x, as_dense);
        for (const auto& [size, pace] :
             {std::pair{1e-20, 1.0}, {1e20, 1.0}, {1.0, 1e-20}, {1.0, 1e20}}) {
            BOOST_TEST_CONTEXT("seed " << seed << ", units " << size << " and " << pace) {
                BOOST_TEST(scaled_gap(x, plain, advanced(x, as_dense, size, pace)) < 1e-11);
                BOOST_TEST(gap(plain, advanced(x, as_sparse, size, pace)) <= 1e-11 * plain.norm());
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(nor_do_they_to_the_controller) {
    for (const double size : {1e-20, 1e20}) {
        const double pace = size;
        const fn g = [=](const vec& u, vec& out, double t) {
            mild.g()(u / size, out, t / pace);
            out *= size / pace;
        };
        const auto system = semilinear(mat(mild.a / pace), g);
        auto stepper = odeint::make_controlled(1e-8 * size, 1e-8, efcm<3, 3, vec>());
        vec u = mild.exact(0) * size;
        double t = 0;
        for (double dt = pace; t < 2 * pace;) {
            stepper.try_step(system, u, t, dt);
        }
        BOOST_TEST(gap(vec(u / size), mild.exact(t / pace)) < 1e-7);
        BOOST_TEST(stepper.statistics().steps < 30U);
    }
}

BOOST_AUTO_TEST_SUITE_END()
