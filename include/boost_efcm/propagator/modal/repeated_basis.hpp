// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_REPEATED_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_REPEATED_BASIS_HPP

#include <boost_efcm/propagator/modal/modal.hpp>

#include <complex>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A basis for each of the columns of a state, which lie one after another like its parts.
template <class Real>
class repeated_basis final : public eigenbasis<Real> {
public:
    repeated_basis(eigenbasis_ptr<Real> one, index columns)
        : m_one(std::move(one)), m_columns(static_cast<int>(columns)) {
        std::vector<std::complex<work_t<Real>>> values(columns * m_one->modes.modes());
        for (index i = 0; i < static_cast<index>(values.size()); ++i) {
            values[i] = m_one->modes[i % m_one->modes.modes()];
        }
        this->name = m_one->name;
        this->cost = m_one->cost;
        this->modes = {std::move(values), m_one->modes.mode_width};
    }

    void forward(space<Real>& vectors, vector_id x, int /*part*/, Real* z) const override {
        for (int j = 0; j < m_columns; ++j) {
            m_one->forward(vectors, x, j, z + j * m_one->modes.length());
        }
    }

    void backward(space<Real>& vectors, Real* z, vector_id x, int /*part*/) const override {
        for (int j = 0; j < m_columns; ++j) {
            m_one->backward(vectors, z + j * m_one->modes.length(), x, j);
        }
    }

private:
    eigenbasis_ptr<Real> m_one;
    int m_columns;
};

} // namespace boost_efcm::detail

#endif
