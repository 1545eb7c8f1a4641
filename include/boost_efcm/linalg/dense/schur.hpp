// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_SCHUR_HPP
#define BOOST_EFCM_LINALG_DENSE_SCHUR_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/products.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = Q T Q^H with Q unitary, for a real or complex A whose entries are of size about 1 at most. T
/// is first of Hessenberg's form, and then, by Francis's double shifts, triangular but for blocks
/// of size 2. Eigen's two solvers would double the build time of a program with a dense A.
template <class Scalar>
class schur_form {
    using real = real_t<Scalar>;

public:
    explicit schur_form(matrix<Scalar> a)
        : t(std::move(a)),
          q(tabulate<Scalar>(t.rows(), t.rows(), [](index i, index j) { return real(i == j); })) {
        const index n = t.rows();
        std::vector<Scalar> v(2 * n);
        for (index k = 0; k + 2 < n; ++k) {
            std::copy_n(&t(k + 1, k), n - k - 1, v.data());
            if (const real share = make_reflection(v.data(), n - k - 1); share > 0) {
                set_scaled(v.data(), v.data(), std::sqrt(share), n - k - 1);
                reflect(v.data(), k + 1, k, v.data() + n);
            }
            std::fill_n(&t(k + 2, k), n - k - 2, Scalar(0));
        }
    }

    /// Goes on from Hessenberg's form. Returns false if that does not converge.
    bool triangulate() {
        int tries = 0;
        for (index last = t.rows() - 1; last > 1;) {
            index first = last;
            for (; first > 0 && !deflates(first); --first) {
            }
            if (last - first < 2) {
                last = first - 1;
                tries = 0;
            } else if (++tries > 100) {
                return false;
            } else {
                chase_bulge(first, last, tries % 10 == 0);
            }
        }
        return true;
    }

    matrix<Scalar> t;
    matrix<Scalar> q;

private:
    /// Replaces x by a v, and returns the b for which I - b v v^H leaves x only its first entry.
    /// That is zero if the others are too small to square.
    static EIGEN_ALWAYS_INLINE real make_reflection(Scalar* x, index size) {
        using std::abs;
        using std::sqrt;
        real rest = 0;
        for (index i = 1; i < size; ++i) {
            rest += Eigen::numext::abs2(x[i]);
        }
        if (rest < (std::numeric_limits<real>::min)()) {
            return 0;
        }
        const real first = abs(x[0]);
        const real length = sqrt(rest + first * first);
        if constexpr (is_complex<Scalar>) {
            x[0] += first == 0 ? Scalar(length) : Scalar(x[0] / first * length);
        } else {
            x[0] += std::copysign(length, x[0]);
        }
        return 1 / (length * (length + first));
    }

    /// Reflects the rows and the columns from `first` on; the rows only from column `left` on.
    void reflect(const Scalar* v, index first, index left, Scalar* work) {
        const index n = t.rows();
        const index size = n - first;
        for (index j = left; j < n; ++j) {
            Eigen::Map<vector<Scalar>> column(&t(first, j), size);
            const Eigen::Map<const vector<Scalar>> normal(v, size);
            column -= normal * normal.dot(column);
        }
        for (matrix<Scalar>* m : {&t, &q}) {
            std::fill_n(work, n, Scalar(0));
            add_product(work, panel_of(*m).columns(first, size), v);
            for (index j = 0; j < size; ++j) {
                Eigen::Map<vector<Scalar>>(&(*m)(0, first + j), n) -=
                    Eigen::Map<const vector<Scalar>>(work, n) * Eigen::numext::conj(v[j]);
            }
        }
    }

    /// The same for `Size` rows and columns, the columns of T only down to row `bottom`.
    template <int Size>
    void reflect_few(std::array<Scalar, 3> v, index first, index left, index bottom) {
        const real share = make_reflection(v.data(), Size);
        const index n = t.rows();
        std::array<Scalar, 3> conjugate;
        std::transform(v.begin(), v.end(), conjugate.begin(),
                       [&](const Scalar& x) { return Eigen::numext::conj(x) * share; });
        for (index j = left; j < n; ++j) {
            Scalar* x = t.data() + first + j * n;
            Scalar sum = product(x[0], conjugate[0]) + product(x[1], conjugate[1]);
            if constexpr (Size == 3) {
                sum += product(x[2], conjugate[2]);
                x[2] -= product(sum, v[2]);
            }
            x[0] -= product(sum, v[0]);
            x[1] -= product(sum, v[1]);
        }
        const auto reflect_columns = [&](Scalar* x, index rows) {
            const auto reflect_run = [&](index i, auto length) {
                constexpr int run = decltype(length)::value;
                Eigen::Array<Scalar, run, 1> sum =
                    run_at<run>(x + i) * v[0] + run_at<run>(x + n + i) * v[1];
                if constexpr (Size == 3) {
                    sum += run_at<run>(x + 2 * n + i) * v[2];
                    run_at<run>(x + 2 * n + i) -= sum * conjugate[2];
                }
                run_at<run>(x + i) -= sum * conjugate[0];
                run_at<run>(x + n + i) -= sum * conjugate[1];
            };
            for_each_run<real>(0, rows, reflect_run);
        };
        // Below `bottom` the columns of T are zero, so whole runs may go past it.
        reflect_columns(&t(0, first), (std::min)(n, (bottom / 8 + 1) * 8));
        reflect_columns(&q(0, first), n);
    }

    /// Whether entry (k, k - 1) is negligible beside its neighbours. It is then made zero.
    bool deflates(index k) {
        real size = magnitude(t(k, k)) + magnitude(t(k - 1, k - 1));
        if (size <= epsilon<real>()) { // as in a skew matrix
            size += (k > 1 ? magnitude(t(k - 1, k - 2)) : real(0)) +
                    (k + 1 < t.rows() ? magnitude(t(k + 1, k)) : real(0));
        }
        if (magnitude(t(k, k - 1)) > epsilon<real>() * (size + epsilon<real>())) {
            return false;
        }
        t(k, k - 1) = 0;
        return true;
    }

    /// One step on the block from `first` to `last`, shifted by the eigenvalues of its corner. An
    /// `odd` shift breaks a cycle.
    void chase_bulge(index first, index last, bool is_odd) {
        Scalar upper = t(last - 1, last - 1);
        Scalar lower = t(last, last);
        Scalar cross = t(last, last - 1) * t(last - 1, last);
        if (is_odd) {
            const real size = magnitude(t(last, last - 1)) + magnitude(t(last - 1, last - 2));
            upper = lower += size * real(0.75);
            cross = -size * size / 2;
        }
        const Scalar a = t(first, first);
        const Scalar below = t(first + 1, first);
        reflect_few<3>({((a - upper) * (a - lower) - cross) / below + t(first, first + 1),
                        (a - upper) + (t(first + 1, first + 1) - lower), t(first + 2, first + 1)},
                       first, first, (std::min)(first + 3, last));
        for (index k = first + 1; k < last; ++k) {
            Scalar* bulge = &t(k, k - 1);
            if (k + 1 < last) {
                reflect_few<3>({bulge[0], bulge[1], bulge[2]}, k, k - 1, (std::min)(k + 3, last));
                bulge[2] = 0;
            } else {
                reflect_few<2>({bulge[0], bulge[1], Scalar(0)}, k, k - 1, last);
            }
            bulge[1] = 0;
        }
    }
};

} // namespace boost_efcm::detail

#endif
