// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// Each factorisation must undo the product with a random matrix, whose diagonal has gaps.

BOOST_AUTO_TEST_SUITE(factorisations)

using namespace boost_efcm::detail;
using lanes = simd_pack<double>;

/// A band with holes. It is regular, since it has large entries where pairs of rows are swapped.
compressed<double> random_band(seeded& random, long n, long lower, long upper) {
    return assembled<double>(n, [&, start = random](auto add) {
        random = start;
        for (long j = 0; j < n; ++j) {
            const long partner = (j ^ 1) < n && j % 4 < 2 ? j ^ 1 : j;
            for (long i = std::max(0L, j - upper); i < std::min(n, j + lower + 1); ++i) {
                if (i == partner || (i != j && random() > 0)) {
                    add(i, j, i == partner ? 3.0 * static_cast<double>(lower + upper) : random());
                }
            }
        }
    });
}

/// The error of `solve(x)` on right-hand sides that are A, times `scale`, times a random solution.
template <class Solve>
double error_of(seeded& random, const compressed<double>& a, const lanes& scale, Solve solve) {
    std::vector<lanes> solution(a.size());
    std::vector<lanes> x(a.size(), lanes::all(0));
    std::generate_n(reals_of(solution.data()), 8 * a.size(), std::ref(random));
    a.for_each([&](long i, long j, double value) { x[i] = x[i] + scale * solution[j] * value; });
    solve(x.data());
    return gap(Eigen::Map<vec>(reals_of(x.data()), 8 * a.size()),
               Eigen::Map<vec>(reals_of(solution.data()), 8 * a.size()));
}

BOOST_AUTO_TEST_CASE(all_undo_a_product) {
    seeded random(5);
    const lanes turns{{1, 0, -2, 3}, {1, 2, 0, -1}};
    for (const auto& [n, lower, upper] :
         {std::tuple{1L, 1L, 1L}, {5, 4, 4}, {16, 1, 3}, {21, 5, 1}, {35, 9, 12}}) {
        const compressed<double> a = random_band(random, n, lower, upper);
        const auto fill = [&](long j, auto add) {
            a.for_column(j, [&](long i, double value) { add(i, turns * value); });
        };
        band_lu<double> band(n, std::min(lower, n - 1), std::min(upper, n - 1));
        BOOST_TEST(band.factor(fill));
        BOOST_TEST(error_of(random, a, turns, [&](lanes* x) { band.solve(x); }) < 1e-11);

        const std::vector<int> order = sparing_order(a);
        sparse_lu<double> shape(order);
        BOOST_TEST(shape.analyse(a, 0, {}));
        sparse_lanes<double> poles;
        BOOST_TEST(poles.factor(shape, vec::Ones(n).eval().data(), fill) <= 1);
        BOOST_TEST(error_of(random, a, turns, [&](lanes* x) { poles.solve(shape, x); }) < 1e-11);

        panel_lu<double> panels(a, shape.places(), places_in(order), {});
        BOOST_TEST(panels.factor(a));
        const auto solve = [&](lanes* x) {
            panels.solve([x](long i) { return x[i]; }, [x](long i, const lanes& y) { x[i] = y; });
        };
        BOOST_TEST(error_of(random, a, lanes::all(1), solve) < 1e-11);
    }
}

BOOST_AUTO_TEST_CASE(the_algebraic_equations_of_a_mass_matrix_are_found_at_any_scale) {
    // The third row is twice the first less the second, and the last is independent, though tiny.
    const mat m{{1e-6, 0.3, 0, 0}, {0, 0.7, 2, 0}, {2e-6, -0.1, -2, 0}, {0, 0, 1e-20, 1e-25}};
    const mass_form<double> form(entries_of<double>(m, "A"), {});
    vec n = vec::Zero(4);
    form.constraints.for_each([&](long i, long, double value) { n[i] += value; });
    BOOST_TEST((!form.is_regular() && gap(n / n[2], values({-2, 1, 1, 0})) < 1e-12));
}

BOOST_AUTO_TEST_CASE(a_product_by_chunks_of_rows_is_that_of_the_matrix) {
    seeded random(7);
    for (long n = 1; n < 70; ++n) {
        for (const long reach : {1, 5, 20}) { // of a periodic stencil, with a hole in a few rows
            mat a = mat::Zero(n, n);
            for (long i = 0; i < n; ++i) {
                a(i, i) = n % 2 == 0 ? 2 : random();
                a(i, (i + reach) % n) += i % 23 == 7 ? 0 : -1;
                a((i + reach) % n, i) -= 0.5;
            }
            const vec x = random.matrix(n, 1);
            vec slope(n);
            semilinear(Eigen::SparseMatrix<double>(a.sparseView()), no_force)(x, slope, 0.0);
            BOOST_TEST(gap(slope, vec(-times(a, x))) < 1e-15, "n = " << n);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()
