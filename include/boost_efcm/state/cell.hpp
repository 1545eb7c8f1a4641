// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STATE_CELL_HPP
#define BOOST_EFCM_STATE_CELL_HPP

#include <boost_efcm/core/space.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/traits.hpp>

#include <memory>
#include <type_traits>

namespace boost_efcm::detail {

/// Makes a cell refer to the state u.
template <class Real, class State>
EIGEN_ALWAYS_INLINE void point_at(cell<Real>& held, State& u) {
    held.object = const_cast<std::remove_const_t<State>*>(std::addressof(u));
    if constexpr (is_contiguous<State>) {
        held.reals = const_cast<Real*>(reinterpret_cast<const Real*>(data_of(u)));
        held.length = size_of(u) * width<scalar_of<State>>;
    }
}

template <class Real, class State>
class state_cell final : public cell<Real> {
public:
    explicit state_cell(const State& u) : m_state(u) {
        this->is_shy = is_contiguous<State> && !is_surely_flat<State>;
        point_at(*this, m_state);
    }

    state_cell(const state_cell& other) : cell<Real>(other), m_state(other.m_state) {
        point_at(*this, m_state);
    }
    state_cell& operator=(const state_cell&) = delete;

    void locate() override { point_at(*this, m_state); }

private:
    State m_state;
};

/// The vector x, whose type the caller knows.
template <class State, class Real>
EIGEN_ALWAYS_INLINE State& state_at(const space<Real>& vectors, vector_id x) {
    return *static_cast<State*>(vectors.at(x).object);
}

/// Lets a user's code `change` the vector x, which may move its entries.
template <class State, class Real, class Change>
EIGEN_ALWAYS_INLINE void modify(space<Real>& vectors, vector_id x, Change change) {
    cell<Real>& held = vectors.at(x);
    change(*static_cast<State*>(held.object));
    point_at(held, *static_cast<State*>(held.object));
}

} // namespace boost_efcm::detail

#endif
