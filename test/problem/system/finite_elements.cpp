// SPDX-License-Identifier: BSL-1.0

#include "support/every_stepper.hpp"
#include "support/operators.hpp"

BOOST_AUTO_TEST_SUITE(finite_elements)

using sparse = Eigen::SparseMatrix<double>;
using force = std::function<void(const Eigen::Ref<const vec>&, Eigen::Ref<vec>, double)>;

/// The derivative of this order of q_i = cos(t + i / 4).
vec wave(long n, double t, int order = 0) {
    vec q(n);
    for (long i = 0; i < n; ++i) {
        q[i] = std::cos(t + static_cast<double>(i) / 4 + order * pi / 2);
    }
    return q;
}

/// That of linear elements.
mat consistent(long n) {
    return mat::Identity(n, n) - laplacian(n, 1.0 / 6);
}

/// The f, with a cubic term, that gives M q'' + C q' + K q = f the solution `wave`.
force driving(const sparse& m, const sparse& c, const sparse& k) {
    return [=](const Eigen::Ref<const vec>& q, Eigen::Ref<vec> f, double t) {
        const std::array<vec, 3> parts{wave(q.size(), t), wave(q.size(), t, 1),
                                       wave(q.size(), t, 2)};
        for (long i = 0; i < q.size(); ++i) {
            f[i] = (std::pow(parts[0][i], 3) - std::pow(q[i], 3)) / 8;
        }
        for (const int order : {0, 1, 2}) {
            const sparse& a = order == 0 ? k : order == 1 ? c : m;
            for (int j = 0; j < a.cols(); ++j) {
                for (sparse::InnerIterator item(a, j); item; ++item) {
                    f[item.row()] += item.value() * parts[order][j];
                }
            }
        }
    };
}

template <class Stiffness>
std::string first_order(const mat& m, const Stiffness& k) {
    const long n = m.rows();
    const fn f = driving(sparse(n, n), sparse_of(m), sparse_of(mat(k)));
    return check_steppers<vec>(semilinear(mass(m), k, f), [n](double t) { return wave(n, t); });
}

template <class System>
std::string structure(const System& system, long n) {
    return check_steppers<vec>(system, [n](double t) {
        return vec((vec(2 * n) << wave(n, t), wave(n, t, 1)).finished());
    });
}

template <class Stiffness>
std::string damped(const mat& m, const mat& c, const Stiffness& k) {
    return structure(second_order(mass(m), damping(c), k,
                                  driving(sparse_of(m), sparse_of(c), sparse_of(mat(k)))),
                     m.rows());
}

BOOST_AUTO_TEST_CASE(a_symmetric_pair_takes_its_modes_and_any_other_works_too) {
    BOOST_TEST(first_order(consistent(6), laplacian(6, 1e4, true)) == "eigenvectors");
    mat tilted = consistent(6);
    tilted(0, 3) = 0.3;
    first_order(tilted, laplacian(6, 1e4));
    first_order(mat{{0, 1}, {1, 0}}, mat{{3, 0}, {0, -2}}); // symmetric, but it rings
}

BOOST_AUTO_TEST_CASE(a_sparse_pair_is_solved_without_a_dense_matrix) {
    BOOST_TEST(first_order(consistent(40), sparse_of(laplacian(40, 1e5))) ==
               "shift-and-invert Krylov");
    BOOST_TEST(first_order(consistent(40), sparse_of(laplacian(40, 3))) == "Chebyshev series");
    const mat lumped = vec::LinSpaced(40, 1, 3).asDiagonal();
    BOOST_TEST(first_order(lumped, sparse_of(laplacian(40, 1e4))) == "shifted solves");
    mat drifting = laplacian(40, 1e4);
    drifting(3, 4) *= 0.5;
    first_order(consistent(40), sparse_of(drifting));
}

BOOST_AUTO_TEST_CASE(schrodingers_equation_keeps_its_norm) {
    // sin(pi (i + 1) / 7) is a mode of both matrices.
    const double second = 2 - 2 * std::cos(pi / 7);
    const cvec mode = (pi / 7 * Eigen::ArrayXd::LinSpaced(6, 1, 6)).sin().cast<cplx>();
    const auto system =
        semilinear(mass(consistent(6)), cmat(cplx(0, 1) * laplacian(6, 50)), no_complex_force);
    BOOST_TEST(gap(stepped(efcm<6, 6, cvec>(), system, mode, 3),
                   cvec(mode * std::polar(1.0, -150 * second / (1 - second / 6)))) < 1e-13);
}

BOOST_AUTO_TEST_CASE(a_structure_with_no_damping) {
    const auto check = [](const mat& m, const auto& k) {
        const long n = m.rows();
        return structure(
            second_order(mass(m), k, driving(sparse_of(m), sparse(n, n), sparse_of(mat(k)))), n);
    };
    BOOST_TEST(check(consistent(6), laplacian(6, 1e4, true)) == "eigenvectors");
    mat tilted = consistent(34);
    tilted(0, 3) = 0.1;
    BOOST_TEST(check(tilted, sparse_of(laplacian(34, 30))) == "Chebyshev series");
}

BOOST_AUTO_TEST_CASE(proportional_damping_keeps_the_modes_apart_even_critical_or_rigid_ones) {
    const mat m = consistent(6);
    const mat k = laplacian(6, 1e4, true);
    BOOST_TEST(damped(m, m + 0.01 * k, k) == "eigenvectors");
    BOOST_TEST(damped(m, 0.01 * k, k) == "eigenvectors");
    BOOST_TEST(damped(m, 20 * m, mat(100 * m)) == "eigenvectors");
    const vec rates = values({0, 2, 1e3});
    structure(second_order(damping(diagonal(rates)), rates.asDiagonal(),
                           driving(sparse_of(mat(mat::Identity(3, 3))),
                                   sparse_of(mat(rates.asDiagonal())),
                                   sparse_of(mat(rates.asDiagonal())))),
              3);
}

BOOST_AUTO_TEST_CASE(supports_by_a_penalty_leave_the_slow_modes_right) {
    for (const double penalty : {1e16, 1e20, 1e30}) {
        for (const long n : {4, 20}) {
            mat k = laplacian(n, 1);
            k(0, 0) = k(n - 1, n - 1) = penalty;
            const double angle = pi / static_cast<double>(n - 1);
            const double stiffness = 2 - 2 * std::cos(angle);
            const double rate = stiffness / (1 - stiffness / 6);
            const vec mode =
                (angle * Eigen::ArrayXd::LinSpaced(n, 0, static_cast<double>(n - 1))).sin();
            BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(mass(consistent(n)), k, no_force),
                                   mode, 2),
                           vec(mode * std::exp(-2 * rate))) < 1e-12);
            BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(k, no_force), mode, 2),
                           vec(mode * std::exp(-2 * stiffness))) < 1e-12);
            const force none = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double) {
                f.setZero();
            };
            const vec u =
                stepped(efcm<6, 6, vec>(), second_order(mass(consistent(n)), k, none),
                        vec((vec(2 * n) << mode.head(n - 1), vec::Zero(n + 1)).finished()), 2, 8);
            BOOST_TEST(gap(vec(u.tail(n)),
                           vec(-std::sqrt(rate) * std::sin(2 * std::sqrt(rate)) * mode)) <
                       1e-12 + 2 / std::sqrt(penalty)); // the true supports ring, by f / sqrt(p m)
        }
    }
}

BOOST_AUTO_TEST_CASE(nor_does_a_stiff_support_hide_a_dashpot) {
    // The third unknown is sin t, and the second stays at rest only if that drags it.
    const mat k{{1e20, 0, 0}, {0, 1, 0}, {0, 0, 4}};
    const mat c{{1e16, 0, 0}, {0, 1, 0.5}, {0, 0, 1}};
    const force pushing = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double t) {
        f = values({0, 0.5 * std::cos(t), 3 * std::sin(t) + std::cos(t)});
    };
    const vec u = stepped(efcm<6, 6, vec>(), second_order(damping(c), k, pushing),
                          values({0, 0, 0, 0, 0, 1}), 1, 8);
    BOOST_TEST(gap(u, values({0, 0, std::sin(1.0), 0, 0, std::cos(1.0)})) < 1e-11);
}

BOOST_AUTO_TEST_CASE(a_mode_that_is_damped_a_millionfold_creeps_at_the_right_rate) {
    const force none = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double) { f.setZero(); };
    const auto system = second_order(mass(mat{{1e-8}}), damping(mat{{1e4}}), mat{{1}}, none);
    BOOST_TEST(std::abs(stepped(efcm<6, 6, vec>(), system, values({1, 0}), 1e4)[0] -
                        std::exp(-1.0)) < 1e-13);
}

BOOST_AUTO_TEST_CASE(and_any_other_damping_works_too) {
    for (const long n : {6, 34}) {
        mat dashpot = mat::Zero(n, n);
        dashpot(2, 2) = 30;
        dashpot(0, 1) = -(dashpot(1, 0) = 2); // a gyroscope
        damped(consistent(n), dashpot, sparse_of(laplacian(n, 100)));
    }
}

BOOST_AUTO_TEST_CASE(the_indices_of_m_c_and_k_need_not_be_sorted) {
    const mat m = consistent(34);
    const mat c = laplacian(34, 0.5, true);
    const mat k = laplacian(34, 100);
    structure(second_order(mass(unsorted(m)), damping(unsorted(c)), unsorted(k),
                           driving(sparse_of(m), sparse_of(c), sparse_of(k))),
              34);
}

BOOST_AUTO_TEST_CASE(arrays_in_csr_form_may_have_any_order_repeats_and_gaps) {
    // Ten blocks tridiag(-1, 2, -1) of size 4. Each row has its diagonal first and again last, and
    // then a gap.
    std::vector<long> starts{0};
    std::vector<long> counts;
    std::vector<long> columns;
    std::vector<double> entries;
    for (long i = 0; i < 40; ++i) {
        for (const long j : {i, i + 1, i - 1, i}) {
            if (j >= 0 && j / 4 == i / 4) {
                columns.push_back(j);
                entries.push_back(j == i ? 1 : -1);
            }
        }
        counts.push_back(static_cast<long>(columns.size()) - starts.back());
        columns.push_back(-7);
        entries.push_back(not_a_number);
        starts.push_back(static_cast<long>(columns.size()));
    }
    const Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, long>> a(
        40, 40, starts.back() - 40, starts.data(), columns.data(), entries.data(), counts.data());
    const vec block = values({0.5140366616, 0.7866455993, 0.7866455993, 0.5140366616});
    BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(a, no_force), vec::Ones(40).eval(), 1),
                   vec(block.replicate(10, 1))) < 1e-10);
    columns[0] = 40;
    BOOST_TEST(refused("stores the index 40", [&] { semilinear(a, no_force); }));
}

/// A stiff free beam, with a K that is exact in binary. `turned` is its rotation about the second
/// node.
struct free_beam {
    static constexpr long n = 18;

    free_beam() {
        const mat element_m{
            {156, 22, 54, -13}, {22, 4, 13, -3}, {54, 13, 156, -22}, {-13, -3, -22, 4}};
        const mat element_k{{12, 6, -12, 6}, {6, 4, -6, 2}, {-12, -6, 12, -6}, {6, 2, -6, 4}};
        for (long i = 0; i + 2 < n; i += 2) {
            m.block(i, i, 4, 4) += element_m / 420;
            k.block(i, i, 4, 4) += element_k * 1e8;
        }
        for (long i = 0; i < n; i += 2) {
            turned[i] = static_cast<double>(i - 2) / 2;
        }
    }

    /// The error in q at t = 10, where it should turn at the rate 1: under fixed steps, and under
    /// control with dense output.
    template <class System>
    double drift(const System& system) const {
        const vec start = (vec(2 * n) << vec::Zero(n), turned).finished();
        double error =
            gap(vec(stepped(efcm<6, 6, vec>(), system, start, 10, 5).head(n)), vec(10 * turned));
        adaptive_efcm_dense_out<vec> stepper(1e-8, 1e-8);
        vec u = start;
        const std::vector<double> times{0, 3, 10};
        odeint::integrate_times(std::ref(stepper), system, u, times, 1.0,
                                [&](const vec& x, double t) {
                                    error = std::max(error, gap(vec(x.head(n)), vec(t * turned)));
                                });
        return error;
    }

    mat m = mat::Zero(n, n);
    mat k = mat::Zero(n, n);
    vec turned = vec::Ones(n);
    force none = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double) { f.setZero(); };
};

BOOST_FIXTURE_TEST_CASE(a_free_beam_does_not_drift, free_beam) {
    mat dashpot = mat::Zero(n, n);
    dashpot(2, 2) = 0.5;
    const mat lumped = m.diagonal().asDiagonal();
    BOOST_TEST(drift(second_order(mass(m), damping(dashpot), k, none)) < 1e-9);
    BOOST_TEST(drift(second_order(mass(lumped), damping(dashpot), k, none)) < 1e-9);
    BOOST_TEST(drift(second_order(mass(m), damping(mat(k / 64)), k, none)) < 1e-9);
    BOOST_TEST(drift(second_order(mass(m), k, none)) < 1e-9);
}

BOOST_FIXTURE_TEST_CASE(nor_does_it_with_a_mass_that_is_not_symmetric, free_beam) {
    mat tilted = m;
    tilted(0, 2) += 1e-9; // more would make its fast modes grow
    BOOST_TEST(drift(second_order(mass(tilted), k, none)) < 1e-9);

    tilted(0, 2) += 0.05;
    const vec load = times(tilted, turned);
    const fn pushing = [&](const vec&, vec& f, double) { f = load; };
    BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(mass(tilted), k, pushing), turned, 10, 5),
                   vec(11 * turned)) < 1e-9);

    cvec phases = cvec::Ones(n);
    phases.tail(n / 2).setConstant(cplx(0, 1));
    const cmat lossy =
        cplx(1, 0.5) * k.cast<cplx>().cwiseProduct(phases.lazyProduct(phases.adjoint()));
    const cvec rest = phases.cwiseProduct(turned);
    BOOST_TEST(gap(stepped(efcm<6, 6, cvec>(), semilinear(mass(tilted), lossy, no_complex_force),
                           rest, 10, 5),
                   rest) < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_condition_on_a_slope_may_be_a_row_with_a_penalty) {
    for (const double penalty : {0x1p50, 0x1p100}) {
        mat k = laplacian(6, 1);
        k.row(0) = penalty * values({3, -4, 1, 0, 0, 0});
        const vec flat = values({1, 2, 5, 3, 0, 1}); // that row gives zero on it
        const vec load = times(k, flat) - times(consistent(6), flat);
        const fn fading = [&](const vec&, vec& f, double t) { f = load * std::exp(-t); };
        BOOST_TEST(
            gap(stepped(efcm<6, 6, vec>(), semilinear(mass(consistent(6)), k, fading), flat, 1, 8),
                vec(flat * std::exp(-1.0))) < 1e-12);

        // A lumped mass allows a load on that row too.
        const mat lumped = vec::LinSpaced(6, 1, 3).asDiagonal();
        const fn f = driving(sparse(6, 6), sparse_of(lumped), sparse_of(k));
        BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(mass(lumped), k, f), wave(6, 0), 1, 8),
                       wave(6, 1)) < 1e-10);
    }
}

/// Checks that fixed steps and control both refuse to reach t = 1 for this cause, and that a step
/// that is refused leaves the state as it was.
template <class System>
void check_refusal(const std::string& cause, const System& system, const vec& start,
                   int steps = 1) {
    vec u = start;
    vec before;
    efcm<6, 6, vec> stepper;
    BOOST_TEST(refused(cause, [&] {
        for (int i = 0; i < steps; ++i) {
            before = u;
            stepper.do_step(system, u, static_cast<double>(i) / steps, 1.0 / steps);
        }
    }));
    BOOST_TEST(gap(u, before) == 0);
    BOOST_TEST(refused(cause, [&] {
        odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, efcm<6, 6, vec>()), system,
                                   u = start, 0.0, 1.0, 0.25);
    }));
}

/// A chain, and a motion of it in which the unknowns 1 to 3 are equal.
struct tied_chain {
    /// k with those three tied by a penalty.
    static mat tied(mat k, double penalty) {
        k.block(1, 1, 3, 3) += laplacian(3, penalty, true);
        return k;
    }

    /// The error at the time t, under the load that makes the solution `shape` exp(-t). On that,
    /// `stiff` acts as `loose` does.
    double error(const mat& loose, const mat& stiff, double t) const {
        const vec load = times(loose, shape) - times(m, shape);
        const fn fading = [&](const vec&, vec& f, double time) { f = load * std::exp(-time); };
        return gap(stepped(efcm<6, 6, vec>(), semilinear(mass(m), stiff, fading), shape, t, 8),
                   vec(shape * std::exp(-t)));
    }

    mat m = consistent(6);
    mat k = laplacian(6, 1);
    vec shape = values({1, 2, 2, 2, -1, 3});
    vec at_rest = (vec(12) << shape, vec::Zero(6)).finished();
    force none = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double) { f.setZero(); };
};

BOOST_FIXTURE_TEST_CASE(a_tie_is_refused_where_its_rounding_swamps_the_motion, tied_chain) {
    const std::string cause = "merge the tied unknowns";
    mat tilted = m;
    tilted(0, 3) = 0.1;
    for (const mat& masses : {m, tilted, mat(m.diagonal().asDiagonal())}) {
        check_refusal(cause, semilinear(mass(masses), tied(k, 1e30), no_force), shape);
        check_refusal(cause, second_order(mass(masses), tied(k, 1e30), none), at_rest);
    }
    check_refusal("in K ties", second_order(mass(m), damping(m), tied(k, 1e30), none), at_rest);
    check_refusal("in C ties", second_order(mass(m), damping(tied(k, 1e30)), k, none), at_rest);
    check_refusal(cause, semilinear(tied(k, 1e15), no_force), shape);
    check_refusal(cause, semilinear(tied(laplacian(20, 1), 1e30), no_force), vec::Ones(20));
    // Each of these steps alone would pass.
    check_refusal(cause, second_order(mass(m), tied(k, 1e23), none), at_rest, 100);
}

BOOST_FIXTURE_TEST_CASE(but_not_where_it_does_no_harm, tied_chain) {
    BOOST_TEST(error(k, tied(k, 1e15), 1) < 1e-8);

    mat stored = k; // all that a larger penalty leaves of it
    stored.block(1, 1, 3, 3).setZero();
    BOOST_TEST(error(stored, tied(k, 1e22), 1e-6) < 1e-7);

    const mat apart = values({1, 0, 0, 4, 2, 3}).asDiagonal();
    mat bare = apart;
    bare.block(1, 1, 2, 2) = laplacian(2, 1e24, true);
    BOOST_TEST(error(apart, bare, 1) < 1e-6);

    mat held = k; // the tied unknowns stay at zero
    held(2, 2) = 1e30;
    shape.segment(1, 3).setZero();
    BOOST_TEST(error(held, tied(held, 1e30), 1) < 1e-10);
}

/// A chain whose unknown 2 is held at 1 by a penalty with a load. In the limit `shape` is steady.
struct loaded_support : tied_chain {
    loaded_support() {
        shape = values({1, 2, 3, 2.25, 1.5, 0.75}) / 3;
        at_rest.head(6) = shape;
    }

    mat supported(double penalty) const {
        mat stiff = k;
        stiff(2, 2) += penalty;
        return stiff;
    }

    static force load(double size, double from = -1) {
        return [=](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double t) {
            f.setZero();
            f[2] = t > from ? size : 0;
        };
    }
};

BOOST_FIXTURE_TEST_CASE(a_load_on_a_penalty_is_refused_where_the_mass_spreads_it, loaded_support) {
    const std::string cause = "subtract the boundary value";
    for (const double p : {1e16, 1e30}) {
        check_refusal(cause, semilinear(mass(m), supported(p), fn(load(p))), shape);
        check_refusal(cause, second_order(mass(m), supported(p), load(p)), at_rest);
        check_refusal(cause, second_order(mass(m), damping(m), supported(p), load(p)), at_rest);
    }
    check_refusal(cause, semilinear(mass(m), supported(1e30), fn(load(1e30, 0.5))), vec::Zero(6),
                  8);
    // Each of these steps alone would pass.
    check_refusal(cause, second_order(mass(m), supported(1e15), load(1e15)), at_rest, 100);
}

BOOST_FIXTURE_TEST_CASE(but_not_a_small_one_or_where_the_mass_leaves_its_row_alone,
                        loaded_support) {
    const auto end = [&](const mat& masses, double penalty, double size) {
        return stepped(efcm<6, 6, vec>(),
                       semilinear(mass(masses), supported(penalty), fn(load(size))), shape, 100, 4);
    };
    BOOST_TEST(gap(end(m, 1e8, 1e8), shape) < 1e-7);
    BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(mass(m), supported(1e30), fn(load(1))),
                           values({1, 1, 0, 0, 0, 0}), 1, 4),
                   vec(values({1, 1, 0, 0, 0, 0}) * std::exp(-1.2))) < 1e-12);
    mat apart = m;
    apart(1, 2) = apart(2, 1) = apart(2, 3) = apart(3, 2) = 0;
    BOOST_TEST(gap(end(apart, 1e30, 1e30), shape) < 1e-10);
    BOOST_TEST(gap(end(mat(vec::LinSpaced(6, 1, 2).asDiagonal()), 1e30, 1e30), shape) < 1e-10);
}

BOOST_AUTO_TEST_CASE(bad_matrices_are_refused_and_the_state_is_kept) {
    const mat two = consistent(2);
    const mat three = consistent(3);
    const force none = driving(sparse(2, 2), sparse(2, 2), sparse(2, 2));
    BOOST_TEST(
        refused("M has size 3, but K has size 2", [&] { semilinear(mass(three), two, no_force); }));
    BOOST_TEST(
        refused("C has size 3", [&] { second_order(mass(two), damping(three), two, none); }));
    BOOST_TEST(refused("K is 2 x 1", [&] { second_order(mass(two), values({1, 2}), none); }));
    BOOST_TEST(refused("of C is", [&] { damping(mat{{not_a_number}}); }));
    BOOST_TEST(refused("M is singular", [&] { semilinear(mass(mat::Ones(2, 2)), two, no_force); }));
    vec u = vec::Ones(3);
    BOOST_TEST(refused("K has size 2", [&] {
        efcm<6, 6, vec>().do_step(semilinear(mass(two), two, no_force), u, 0.0, 1.0);
    }));
    BOOST_TEST(refused("twice that", [&] {
        efcm<6, 6, vec>().do_step(second_order(damping(two), two, none), u, 0.0, 1.0);
    }));
    BOOST_TEST(gap(u, vec::Ones(3)) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
