// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_BLOCK_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_BLOCK_BASIS_HPP

#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/linalg/dense/eigenvectors.hpp>
#include <boost_efcm/linalg/dense/graded_form.hpp>
#include <boost_efcm/linalg/sparse/graph.hpp>
#include <boost_efcm/propagator/modal/modal.hpp>

#include <algorithm>
#include <complex>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The eigenvectors of a matrix of `Entry`s with no symmetry, as a state of `Scalar`s sees them.
/// Its blocks, the sets of unknowns that it couples, are diagonalised apart.
///
/// This is not exact to rounding, so it tells its error, and serves only where that will do. Under
/// a real matrix the parts of a complex state have their modes apart.
template <class Scalar, class Entry>
class block_basis final : public eigenbasis<real_t<Scalar>> {
    using real = real_t<Scalar>;
    using factor = with_precision<Entry, real>;
    using complex = std::complex<real>;

public:
    /// `block_of(set)` is the matrix among those unknowns.
    block_basis(const std::vector<std::vector<index>>& sets,
                function_ref<matrix<factor>(const std::vector<index>&)> block_of) {
        for (const std::vector<index>& set : sets) {
            m_order.insert(m_order.end(), set.begin(), set.end());
            add_block(block_of(set));
        }
        if (m_rounding > hopeless) {
            return;
        }
        lay_out_modes();
        this->name = sets.size() > 1 ? "eigenvectors of blocks" : "eigenvectors";
        this->cost =
            2 + static_cast<double>(m_vectors.size()) / static_cast<double>(2 * m_order.size() + 1);
    }

    explicit block_basis(const matrix<Entry>& a)
        : block_basis(coupled_sets(a),
                      [&](const std::vector<index>& set) { return among(a, set); }) {}

    explicit block_basis(const graded_form<Entry>& form)
        : block_basis(coupled_sets(tabulate<Entry>(form.a.rows(), form.a.cols(),
                                                   [&](index i, index j) {
                                                       return form.a(i, j) != Entry(0)
                                                                  ? form.a(i, j)
                                                                  : form.from(i, j);
                                                   })),
                      [&](const std::vector<index>& set) { return among(form.a, set); }) {
        auto first = m_order.begin();
        index next = 0;
        for (const index size : m_sizes) {
            const std::vector<index> set(first, first + size);
            const matrix<factor> from = among(form.from, set);
            const matrix<factor> to = among(form.to, set);
            const panel<factor> vectors{&m_vectors[next], size, size};
            const panel<factor> inverse{&m_inverse[next], size, size};
            matrix<factor> found(size, size);
            set_product(panel_of(found), panel_of(from), vectors);
            std::copy_n(found.data(), found.size(), vectors.data);
            set_product(panel_of(found), inverse, panel_of(to));
            std::copy_n(found.data(), found.size(), inverse.data);
            first += size;
            next += size * size;
        }
    }

    /// Makes it the basis of A^H, whose eigenvectors are the columns of V^-H.
    void make_adjoint() {
        m_vectors.swap(m_inverse);
        for (std::vector<factor>* blocks : {&m_vectors, &m_inverse}) {
            factor* first = blocks->data();
            for (const index size : m_sizes) {
                Eigen::Map<matrix<factor>> block(first, size, size);
                block = adjoint_of(matrix<factor>(block));
                first += size * size;
            }
        }
        for (complex& value : m_values) {
            value = std::conj(value);
        }
        this->modes.conjugate();
    }

    /// The relative error of a step h in an equation of this order.
    double error(double h, int order) const {
        auto found = static_cast<double>(m_rounding);
        for (const flaw& x : m_flaws) {
            const double span = order == 1 ? h / (std::max)(1.0, h * x.damping)
                                           : h * (std::min)(h, 1 / std::sqrt(x.size));
            found = (std::max)(found, x.coupling * span / (std::max)(1.0, span * x.gap));
        }
        return found;
    }

    /// The highest frequency at which the eigenvalues that were found oscillate.
    double frequency() const {
        return highest_frequency(m_values.data(), static_cast<index>(m_values.size()), 1);
    }

    /// V and V^-1 as whole matrices, and the eigenvalues, in the form that `eigenvectors` has.
    void write_out(matrix<factor>& vectors, matrix<factor>& inverse,
                   std::vector<complex>& values) const {
        const auto n = static_cast<index>(m_order.size());
        vectors = inverse = zeros<factor>(n, n);
        values = m_values;
        index first = 0;
        std::size_t next = 0;
        for (const index size : m_sizes) {
            for (index e = 0; e < size * size; ++e, ++next) {
                vectors(m_order[first + e % size], first + e / size) = m_vectors[next];
                inverse(first + e % size, m_order[first + e / size]) = m_inverse[next];
            }
            first += size;
        }
    }

    void forward(space<real>& vectors, vector_id x, int part, real* z) const override {
        const auto n = static_cast<index>(m_order.size());
        const Scalar* from = vectors.template read<Scalar>(x) + part * n;
        const auto loan = m_work.borrow(is_plain() ? 0 : 2 * n);
        Scalar* work = loan.data();
        if (m_sizes.size() > 1) {
            std::transform(m_order.begin(), m_order.end(), work,
                           [from](index i) { return from[i]; });
            from = work;
        }
        if (m_places.empty()) {
            return multiply(m_inverse, from, reinterpret_cast<Scalar*>(z));
        }
        multiply(m_inverse, from, work + n);
        std::fill_n(z, this->modes.length(), real(0));
        for (std::size_t r = 0; r < m_places.size(); ++r) {
            z[m_places[r]] = reinterpret_cast<const real*>(work + n)[r];
        }
    }

    void backward(space<real>& vectors, real* z, vector_id x, int part) const override {
        const auto n = static_cast<index>(m_order.size());
        const auto loan = m_work.borrow(is_plain() ? 0 : 2 * n);
        Scalar* work = loan.data();
        for (std::size_t r = 0; r < m_places.size(); ++r) {
            reinterpret_cast<real*>(work + n)[r] = z[m_places[r]];
        }
        Scalar* to = vectors.template write<Scalar>(x) + part * n;
        multiply(m_vectors, m_places.empty() ? reinterpret_cast<Scalar*>(z) : work + n,
                 m_sizes.size() > 1 ? work : to);
        for (index i = 0; i < n && m_sizes.size() > 1; ++i) {
            to[m_order[i]] = work[i];
        }
    }

private:
    /// No step takes a basis with a larger error, and refining it would spoil the eigenvalues.
    static constexpr real hopeless = real(1e-5);

    /// A coupling of two modes that the basis leaves out. It acts until they are out of phase, or
    /// one is damped.
    struct flaw {
        double coupling; ///< for a state of size 1, whose modes may be far larger
        double gap;
        double damping;
        double size;
    };

    static matrix<factor> among(const matrix<Entry>& a, const std::vector<index>& set) {
        const auto size = static_cast<index>(set.size());
        return tabulate<factor>(size, size, [&](index i, index j) { return a(set[i], set[j]); });
    }

    /// Whether a change of basis is one product, with nothing to reorder.
    bool is_plain() const { return m_sizes.size() <= 1 && m_places.empty(); }

    /// out = the blocks times x
    void multiply(const std::vector<factor>& blocks, const Scalar* x, Scalar* out) const {
        const factor* a = blocks.data();
        for (const index size : m_sizes) {
            if (size == 2) {
                run_at<2>(out) = run_at<2>(a) * x[0] + run_at<2>(a + 2) * x[1];
            } else if (size <= 6) {
                for (index i = 0; i < size; ++i) {
                    Scalar sum(0);
                    for (index j = 0; j < size; ++j) {
                        sum += product(x[j], a[i + j * size]);
                    }
                    out[i] = sum;
                }
            } else {
                std::fill_n(out, size, Scalar(0));
                add_product(out, panel<const factor>{a, size, size}, x);
            }
            a += size * size;
            x += size;
            out += size;
        }
    }

    void add_block(const matrix<factor>& a) {
        const index size = a.rows();
        // Errors are measured on the balanced A, so it is scaled only as far as its norm gains, and
        // no scaling changes the diagonal. A row with a penalty would else hide those of others.
        eigenvectors<factor> found(a, largest_diagonal_entry(a));
        // Eigenvalues that were not found may oscillate as fast as any.
        found.values.resize(
            size, complex(0, static_cast<real>(size) * largest_entry(a.data(), a.size())));
        m_values.insert(m_values.end(), found.values.begin(), found.values.end());
        m_rounding = (std::max)(m_rounding, epsilon<real>() * found.condition);
        if (m_rounding > hopeless) {
            return;
        }
        // Both products with V^-1 take a small residual, whose rounding errors V^-1 magnifies just
        // once. Those of V^-1 V or V^-1 A V would grow by the square of the condition.
        matrix<factor> rest(size, size);
        matrix<factor> old(size, size);
        // V^-1 += V^-1 (I - V V^-1), since each step goes there and back.
        set_scaled(old.data(), found.inverse.data(), real(-1), old.size());
        set_product(panel_of(rest), panel_of(found.vectors), panel_of(old));
        rest.diagonal().array() += factor(1);
        old = found.inverse;
        add_product(panel_of(found.inverse), panel_of(old), panel_of(rest));
        const matrix<factor> residual = found.residual(a);
        set_product(panel_of(rest), panel_of(found.inverse), panel_of(residual));
        refine(found, rest);
        std::copy(found.values.begin(), found.values.end(), m_values.end() - size);
        m_sizes.push_back(size);
        m_vectors.insert(m_vectors.end(), found.vectors.data(), found.vectors.data() + size * size);
        m_inverse.insert(m_inverse.end(), found.inverse.data(), found.inverse.data() + size * size);
    }

    /// The solver errs by epsilon |A|, which is much for the slow modes of a stiff A. One step of
    /// Newton's method on `rest` = V^-1 (A V - V diag(values)) mends that, but for modes that are
    /// too close. With Y for its change of V, the step itself leaves rest (Y + epsilon): about
    /// epsilon^2 |A|, which is still much beside a penalty.
    void refine(eigenvectors<factor>& found, const matrix<factor>& rest) {
        const index n = rest.rows();
        matrix<complex> x = converted<complex>(rest);
        between_pairs(found, x, true);
        std::vector<complex> values = found.values;
        for (index j = 0; j < n; j += found.columns_from(j)) {
            values[j] += x(j, j);
            if (found.columns_from(j) == 2) {
                values[j + 1] = std::conj(values[j]);
            }
        }
        std::vector<real> largest(n);
        for (index j = 0; j < n; ++j) {
            largest[j] = largest_entry(&x(0, j), n);
        }
        x.diagonal().setZero();
        const std::vector<real> gains = found.gains();
        const auto leave = [&](index i, index j, const real& coupling) {
            const real size = (std::min)(magnitude(values[i]), magnitude(values[j]));
            m_flaws.push_back({static_cast<double>(coupling * gains[j]),
                               static_cast<double>(magnitude(values[j] - values[i])),
                               static_cast<double>((std::max)(values[i].real(), values[j].real())),
                               (std::max)(static_cast<double>(size), 1e-300)});
        };
        for (index j = 0; j < n; ++j) {
            real left = epsilon<real>() * largest[j];
            for (index i = 0; i < n; ++i) {
                const complex gap = values[j] - values[i];
                const real square = Eigen::numext::abs2(gap);
                if (Eigen::numext::abs2(x(i, j)) < epsilon<real>() * square) {
                    x(i, j) = product(x(i, j), std::conj(gap) / square);
                    left += largest[i] * magnitude(x(i, j));
                } else if (x(i, j) != complex(0)) {
                    leave(i, j, magnitude(std::exchange(x(i, j), complex(0))));
                }
            }
            leave(j, j, left);
        }
        between_pairs(found, x, false);
        matrix<factor> change = converted<factor>(x);
        matrix<factor> old = found.vectors;
        add_product(panel_of(found.vectors), panel_of(old), panel_of(change));
        set_scaled(old.data(), found.inverse.data(), real(-1), old.size());
        add_product(panel_of(found.inverse), panel_of(change), panel_of(old));
        for (index j = 0; j < n; j += found.columns_from(j)) {
            const index columns = found.columns_from(j);
            if (columns == 1 || values[j].imag() != 0) {
                std::fill_n(&found.values[j], columns,
                            columns == 2 ? values[j] : complex(scalar_cast<factor>(values[j])));
            }
        }
    }

    /// Takes a matrix from the real coordinates y of each pair `to_modes` y1 + i y2 and y1 - i y2,
    /// or back.
    static void between_pairs(const eigenvectors<factor>& found, matrix<complex>& x,
                              bool to_modes) {
        const auto turn = [](complex& a, complex& b, bool splits, real sign) {
            const complex first = a;
            if (splits) {
                const complex second(-sign * b.imag(), sign * b.real());
                a = first + second;
                b = first - second;
            } else {
                a = (first + b) / real(2);
                b = complex(first.imag() - b.imag(), b.real() - first.real()) * (sign / 2);
            }
        };
        for (index j = 0; j < x.rows(); j += found.columns_from(j)) {
            for (index i = 0; i < x.rows() && found.columns_from(j) == 2; ++i) {
                turn(x(j, i), x(j + 1, i), to_modes, 1);
            }
            for (index i = 0; i < x.rows() && found.columns_from(j) == 2; ++i) {
                turn(x(i, j), x(i, j + 1), to_modes, -1);
                const real scale = to_modes ? real(0.5) : real(2);
                x(i, j) *= scale;
                x(i, j + 1) *= scale;
            }
        }
    }

    /// A real eigenvalue among complex ones leaves the imaginary part of its mode unused.
    void lay_out_modes() {
        const bool has_pairs =
            !is_complex<factor> && std::any_of(m_values.begin(), m_values.end(),
                                               [](const complex& x) { return x.imag() != 0; });
        std::vector<std::complex<work_t<real>>> values;
        for (std::size_t j = 0; j < m_values.size();) {
            const index columns = has_pairs && m_values[j].imag() != 0 ? 2 : 1;
            for (index r = 0; has_pairs && r < columns * width<Scalar>; ++r) {
                m_places.push_back(2 * (static_cast<index>(values.size()) + r % width<Scalar>)+r /
                                   width<Scalar>);
            }
            values.insert(values.end(), has_pairs ? width<Scalar> : 1, m_values[j]);
            j += columns;
        }
        this->modes = {std::move(values), has_pairs ? 2 : width<Scalar>};
    }

    std::vector<index> m_order; // the unknowns, block by block
    std::vector<index> m_sizes;
    std::vector<factor> m_vectors;
    std::vector<factor> m_inverse;
    std::vector<complex> m_values;
    /// Where each real of V^-1 x lies among those of the modes. Empty if in the same order.
    std::vector<index> m_places;
    real m_rounding = 0;
    std::vector<flaw> m_flaws;
    work_pool<Scalar> m_work;
};

/// Whether an eigenbasis would mix tiny imaginary parts, which may carry a derivative by a complex
/// step, with the rounding errors of the real ones.
template <class Entry>
bool has_faint_imaginary_part(const Entry* entries, index count) {
    real_t<Entry> imaginary = 0;
    for (index i = 0; i < count; ++i) {
        imaginary = larger(imaginary, magnitude<real_t<Entry>>(Eigen::numext::imag(entries[i])));
    }
    return is_complex<Entry> && 1e8 * imaginary < largest_entry(entries, count);
}

} // namespace boost_efcm::detail

#endif
