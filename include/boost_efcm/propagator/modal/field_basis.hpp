// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_FIELD_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_FIELD_BASIS_HPP

#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/linalg/dense/eigenvectors.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/modal/coupled_part.hpp>

#include <algorithm>
#include <complex>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// For several fields that a first basis parts into small blocks, one for each of its modes. A
/// block is diagonalised if that is exact to rounding, and is otherwise left coupled.
template <class Real>
class field_basis final : public partial_basis<std::complex<Real>> {
    using complex = std::complex<Real>;

public:
    /// `first` gives `count` modes of each of the `fields` in turn, which are real or else
    /// `are_complex`. A acts on mode b of all fields as `block_of(b)`.
    field_basis(eigenbasis_ptr<Real> first, bool are_complex, index fields, index count,
                function_ref<matrix<complex>(index)> block_of)
        : m_first(std::move(first)), m_are_complex(are_complex), m_fields(fields), m_count(count),
          m_to_modes(fields * fields * count), m_from_modes(m_to_modes.size()) {
        Real radius = 0;
        for (index b = 0; b < count; ++b) {
            matrix<complex> a = block_of(b);
            balance(panel_of(a));
            radius = larger(radius, largest_entry(a.data(), a.size()));
        }
        std::vector<std::complex<work_t<Real>>> values(fields * count);
        for (index b = 0; b < count; ++b) {
            const std::vector<complex> found = add_block(b, block_of(b), radius);
            for (index i = 0; i < fields; ++i) {
                values[i * count + b] = found[i];
            }
        }
        this->name = m_first->name;
        this->cost = m_first->cost + 2 * static_cast<double>(fields);
        this->modes = {std::move(values), 2};
    }

    void forward(space<Real>& vectors, vector_id x, int part, Real* z) const override {
        m_first->forward(vectors, x, part, z);
        const auto work = m_work.borrow(m_fields * m_count);
        complex* fields = work.data();
        for (index i = 0; i < m_fields * m_count; ++i) {
            fields[i] = m_are_complex ? complex(z[2 * i], z[2 * i + 1]) : complex(z[i]);
        }
        multiply(m_to_modes, fields, reinterpret_cast<complex*>(z));
    }

    void backward(space<Real>& vectors, Real* z, vector_id x, int part) const override {
        const auto work = m_work.borrow(m_fields * m_count);
        complex* fields = work.data();
        multiply(m_from_modes, reinterpret_cast<complex*>(z), fields);
        for (index i = 0; i < m_fields * m_count; ++i) {
            m_are_complex ? void(reinterpret_cast<complex*>(z)[i] = fields[i])
                          : void(z[i] = fields[i].real());
        }
        m_first->backward(vectors, z, x, part);
    }

private:
    /// Returns its eigenvalues.
    std::vector<complex> add_block(index b, const matrix<complex>& a, const Real& radius) {
        const structure kind = structure_of(a);
        std::vector<complex> values(m_fields);
        if (kind != structure::diagonal) {
            const eigenvectors<complex> found(a);
            if (is_exact(found, radius)) {
                for (index e = 0; e < a.size(); ++e) {
                    m_to_modes[e * m_count + b] = found.inverse.data()[e];
                    m_from_modes[e * m_count + b] = found.vectors.data()[e];
                }
                const matrix<complex> residual = found.residual(a);
                for (index j = 0; j < m_fields; ++j) {
                    complex x = found.values[j]; // errs by epsilon |a|, which is much if it is slow
                    for (index i = 0; i < m_fields; ++i) {
                        x += found.inverse(j, i) * residual(i, j);
                    }
                    values[j] = {kind == structure::skew_hermitian ? 0 : x.real(),
                                 kind == structure::hermitian ? 0 : x.imag()};
                }
                return values;
            }
            std::fill(values.begin(), values.end(), this->leave({a, b, m_count}));
        }
        for (index i = 0; i < m_fields; ++i) {
            m_to_modes[i * (m_fields + 1) * m_count + b] =
                m_from_modes[i * (m_fields + 1) * m_count + b] = 1;
            values[i] = kind == structure::diagonal ? a(i, i) : values[i];
        }
        return values;
    }

    /// Vectors that only a scaling makes good, as those of a slow oscillator, cancel until their
    /// modes have drifted apart.
    static bool is_exact(const eigenvectors<complex>& found, const Real& radius) {
        const auto size = static_cast<Real>(found.vectors.rows());
        if (!is_finite(found.condition) || found.condition > 16 * size) {
            return false;
        }
        Real gap = radius;
        for (std::size_t i = 0; i < found.values.size(); ++i) {
            for (std::size_t j = 0; j < i; ++j) {
                gap = (std::min)(gap, magnitude(found.values[i] - found.values[j]));
            }
        }
        return 1000000 * gap > radius ||
               largest_entry(found.vectors.data(), found.vectors.size()) *
                       largest_entry(found.inverse.data(), found.inverse.size()) <
                   100;
    }

    void multiply(const std::vector<complex>& blocks, const complex* x, complex* out) const {
        using line = Eigen::Array<complex, Eigen::Dynamic, 1>;
        std::fill_n(out, m_fields * m_count, complex(0));
        for (index e = 0; e < m_fields * m_fields; ++e) {
            Eigen::Map<line>(out + e % m_fields * m_count, m_count) +=
                Eigen::Map<const line>(&blocks[e * m_count], m_count) *
                Eigen::Map<const line>(x + e / m_fields * m_count, m_count);
        }
    }

    eigenbasis_ptr<Real> m_first;
    bool m_are_complex;
    index m_fields;
    index m_count;
    /// Entry (i, j) of block b is at (i + j fields) count + b.
    std::vector<complex> m_to_modes;
    std::vector<complex> m_from_modes;
    work_pool<complex> m_work;
};

} // namespace boost_efcm::detail

#endif
