// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <boost/fusion/container/vector.hpp>
#include <boost/multi_array.hpp>
#include <boost/numeric/odeint/algebra/fusion_algebra_dispatcher.hpp>

#include <list>
#include <memory>
#include <numeric>

// States that are nested, have several axes, or are less flat than they look.

namespace ublas = boost::numeric::ublas;

/// A point that shows no entries, and whose abs is its length.
struct place {
    double x = 0;
    double y = 0;
    friend place operator+(const place& a, const place& b) { return {a.x + b.x, a.y + b.y}; }
    friend place operator*(double s, const place& a) { return {s * a.x, s * a.y}; }
    friend double abs(const place& a) { return std::hypot(a.x, a.y); }
};

/// Flat, with no iterators, operators or algebra.
struct bare {
    std::vector<double> entries;
    double* data() { return entries.data(); }
    const double* data() const { return entries.data(); }
    std::size_t size() const { return entries.size(); }
};

/// Flat, but its copies share their entries until one is written to.
struct lazy {
    std::shared_ptr<std::vector<double>> entries = std::make_shared<std::vector<double>>();
    const double* data() const { return entries->data(); }
    std::size_t size() const { return entries->size(); }

    double* data() {
        if (entries.use_count() > 1) {
            entries = std::make_shared<std::vector<double>>(*entries);
        }
        return entries->data();
    }
};

/// A table whose size() counts its rows, if `ByRows`. It has an algebra of its own.
template <bool ByRows>
struct table : bare {
    std::size_t size() const { return entries.size() / (ByRows ? 2 : 1); }
};

struct table_algebra {
    static inline long norms = 0;

    template <class A, class Op>
    static void for_each1(A& a, Op op) {
        odeint::range_algebra::for_each1(a.entries, op);
    }

    template <class A, class B, class Op>
    static void for_each2(A& a, B& b, Op op) {
        odeint::range_algebra::for_each2(a.entries, b.entries, op);
    }

    template <class A, class B, class C, class Op>
    static void for_each3(A& a, B& b, C& c, Op op) {
        odeint::range_algebra::for_each3(a.entries, b.entries, c.entries, op);
    }

    static double norm_inf(const bare& a) {
        ++norms;
        return odeint::range_algebra::norm_inf(a.entries);
    }
};

template <bool ByRows>
struct odeint::algebra_dispatcher<table<ByRows>> {
    using algebra_type = table_algebra;
};

/// A range whose entries do not start where data() does.
struct ring : std::list<double> {
    const double* data() const { return &back(); }
};

BOOST_AUTO_TEST_SUITE(containers)

/// Solves u' = -u with fixed steps, control and dense output. `entries(u)` lists their addresses.
template <class State, class Entries, class MakeSystem>
void check_decay(State u0, Entries entries, MakeSystem make_system, double rate = 1) {
    const auto system = make_system(function_of<State>([=](const State& u, State& f, double) {
        f = u;
        for (double* entry : entries(f)) {
            *entry = -*entry;
        }
    }));
    double next = 1;
    for (double* entry : entries(u0)) {
        *entry = next++;
    }
    const auto error = [&](State u, double t) {
        double largest = 0;
        double start = 1;
        for (const double* entry : entries(u)) {
            largest =
                std::max(largest, gap(values({*entry}), values({start++ * std::exp(-rate * t)})));
        }
        return largest;
    };
    const efcm<3, 3, State> stepper;
    BOOST_TEST(error(stepped(efcm<3, 3, State>(), system, u0, 1, 16), 1) < 1e-8);
    State u = u0;
    odeint::integrate_adaptive(odeint::make_controlled(1e-9, 1e-9, stepper), system, u, 0.0, 1.0,
                               0.5);
    BOOST_TEST(error(u, 1) < 1e-8);
    auto dense = odeint::make_dense_output(1e-7, 1e-7, stepper);
    odeint::integrate_times(std::ref(dense), system, u0, std::vector<double>{0, 0.3, 1}, 0.5,
                            [&](const State& x, double t) { BOOST_TEST(error(x, t) < 1e-6); });
    auto assigned = odeint::make_dense_output(1e-7, 1e-7, stepper);
    assigned = dense;
    BOOST_TEST(error(assigned.current_state(), 1) < 1e-6);
}

const auto as_it_is = [](const auto& f) { return f; };

std::vector<double*> addresses(double* first, std::size_t count) {
    std::vector<double*> all(count);
    std::iota(all.begin(), all.end(), first);
    return all;
}

const auto of_array = [](auto& u) { return addresses(u.data(), u.num_elements()); };
const auto of_bare = [](bare& u) { return addresses(u.data(), u.size()); };

BOOST_AUTO_TEST_CASE(a_multi_array_of_any_rank) {
    using boost::extents;
    check_decay(boost::multi_array<double, 1>(extents[3]), of_array, as_it_is);
    using sheet = boost::multi_array<double, 2>;
    check_decay(sheet(extents[2][3]), of_array, as_it_is);
    check_decay(sheet(extents[boost::multi_array_types::extent_range(-1, 1)][3],
                      boost::fortran_storage_order()),
                of_array, as_it_is);

    sheet a(extents[2][3]);
    std::fill_n(a.data(), 6, 2);
    const function_of<sheet> none = [](const sheet&, sheet& g, double) {
        std::fill_n(g.data(), 6, 0);
    };
    efcm<3, 3, sheet> stepper;
    BOOST_TEST(std::abs(stepped(stepper, semilinear(diagonal(a), none), a, 1)[1][2] -
                        2 * std::exp(-2.0)) < 1e-15);
    BOOST_TEST(refused("3 x 2", [&] {
        stepped(stepper, semilinear(diagonal(a), none), sheet(extents[3][2]), 1);
    }));

    // The same stepper, on another shape of the same size.
    const function_of<sheet> rows = [](const sheet& u, sheet& f, double) {
        std::fill_n(f.data(), 6, static_cast<double>(u.size()));
    };
    stepped(stepper, rows, a, 1);
    BOOST_TEST(std::abs(stepped(stepper, rows, sheet(extents[3][2]), 1)[2][1] - 3) < 1e-15);
}

BOOST_AUTO_TEST_CASE(a_ublas_matrix) {
    using sheet = ublas::matrix<double>;
    check_decay(
        sheet(2, 3), [](sheet& u) { return addresses(&u(0, 0), 6); }, as_it_is);
    BOOST_TEST(refused("storage order", [] {
        using by_columns = Eigen::Matrix<double, 2, 3, Eigen::ColMajor>;
        sheet f(2, 3);
        semilinear(diagonal(by_columns::Ones()),
                   [](const sheet&, sheet&, double) {})(sheet(2, 3, 0), f, 0.0);
    }));
}

BOOST_AUTO_TEST_CASE(nested_vectors_with_or_without_a_diagonal) {
    using bodies = std::array<Eigen::Vector3d, 2>;
    const auto of_bodies = [](bodies& u) {
        return std::vector{&u[0][0], &u[0][1], &u[0][2], &u[1][0], &u[1][1], &u[1][2]};
    };
    check_decay(bodies(), of_bodies, as_it_is);
    check_decay(
        bodies(), of_bodies,
        [](const auto& g) {
            return semilinear(diagonal(bodies{Eigen::Vector3d::Ones(), Eigen::Vector3d::Ones()}),
                              g);
        },
        2);

    using ragged = std::vector<std::vector<double>>;
    efcm<3, 3, ragged> stepper;
    const function_of<ragged> same = [](const ragged& u, ragged& f, double) { f = u; };
    stepped(stepper, same, ragged{{1}, {1, 1}}, 0.1);
    BOOST_TEST(std::abs(stepped(stepper, same, ragged{{1, 1}, {1}}, 1, 20)[0][1] - std::exp(1.0)) <
               1e-10);
    const function_of<ragged> shrinks = [](const ragged&, ragged& f, double) { f[0].clear(); };
    BOOST_TEST(refused("differs in size", [&] { stepped(stepper, shrinks, ragged{{1}}, 1); }));
}

BOOST_AUTO_TEST_CASE(points_that_show_no_entries) {
    using places = std::array<place, 2>;
    check_decay(
        places(),
        [](places& u) {
            return std::vector{&u[0].x, &u[0].y, &u[1].x, &u[1].y};
        },
        as_it_is);
    const function_of<places> spoiled = [](const places&, places& f, double) {
        f[1].y = not_a_number;
    };
    BOOST_TEST(fails("not finite", [&] { stepped(efcm<3, 3, places>(), spoiled, places(), 1); }));
}

BOOST_AUTO_TEST_CASE(a_fusion_sequence) {
    using mixed = boost::fusion::vector<double, double>;
    using boost::fusion::at_c;
    check_decay(
        mixed(),
        [](mixed& u) {
            return std::vector{&at_c<0>(u), &at_c<1>(u)};
        },
        as_it_is);
}

const auto with_matrix = [](const auto& g) { return semilinear(Eigen::Matrix4d::Identity(), g); };

BOOST_AUTO_TEST_CASE(a_flat_type_needs_only_data_and_size) {
    check_decay(bare{{0, 0, 0, 0}}, of_bare, with_matrix, 2);

    lazy u;
    u.entries->assign(2, 1.0);
    const lazy before = u;
    const function_of<lazy> one = [](const lazy&, lazy& f, double) { std::fill_n(f.data(), 2, 1); };
    efcm<3, 3, lazy>().do_step(one, u, 0.0, 1.0);
    BOOST_TEST(gap(*u.entries, values({2, 2})) + gap(*before.entries, values({1, 1})) < 1e-15);
}

BOOST_AUTO_TEST_CASE(an_algebra_from_the_dispatcher_is_used) {
    table_algebra::norms = 0;
    check_decay(table<true>{{{0, 0, 0, 0}}}, of_bare, as_it_is);
    BOOST_TEST(std::exchange(table_algebra::norms, 0) > 0);
    check_decay(table<false>{{{0, 0, 0, 0}}}, of_bare, with_matrix, 2);
    BOOST_TEST(table_algebra::norms > 0);
}

BOOST_AUTO_TEST_CASE(what_only_looks_flat_is_walked_or_refused) {
    using rows = table<true>;
    const function_of<rows> none = [](const rows&, rows&, double) {};
    BOOST_TEST(refused("other entries than the 2", [&] {
        stepped(efcm<3, 3, rows>(), semilinear(diagonal(values({1, 1})), none),
                rows{{{0, 0, 0, 0}}}, 1);
    }));

    const function_of<ring> one = [](const ring&, ring& f, double) { f.assign(3, 1); };
    const ring u = stepped(efcm<3, 3, ring>(), one, ring{{1, 2, 3}}, 1);
    BOOST_TEST(gap(std::vector(u.begin(), u.end()), values({2, 3, 4})) < 1e-15);

    using view = Eigen::Map<vec>;
    vec storage = values({1, 2});
    BOOST_TEST(refused("shares its entries", [&] {
        efcm<3, 3, view>().do_step([](const view&, view&, double) {}, view(storage.data(), 2), 0.0,
                                   1.0);
    }));
    BOOST_TEST(gap(storage, values({1, 2})) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
