// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_ENTRY_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_ENTRY_BASIS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/propagator/modal/modal.hpp>
#include <boost_efcm/state/algebra_space.hpp>

#include <complex>
#include <cstddef>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The basis of a diagonal operator on a state whose `Space` visits its entries, in any order and
/// on any number of threads. Its modes are those entries, gathered into one array.
template <class Space, class State>
class entry_basis final : public eigenbasis<typename Space::real_type> {
    using real = typename Space::real_type;
    using mode = std::complex<real>;

public:
    /// `pair_with(x, visit)` calls `visit(x_i, a_i)` for each entry of a state.
    template <class PairWith>
    entry_basis(const State& u, PairWith pair_with) : m_numbers(u) {
        std::vector<std::complex<work_t<real>>> values;
        std::mutex guard;
        bool is_numbered = true;
        pair_with(m_numbers, [&](auto& number, const auto& value) {
            using entry = std::decay_t<decltype(number)>;
            require_real_on_real<std::decay_t<decltype(value)>, entry>();
            const std::lock_guard<std::mutex> lock(guard);
            number = scalar_cast<entry>(values.size());
            is_numbered = is_numbered && scalar_cast<std::size_t>(number) == values.size();
            values.push_back(scalar_cast<std::complex<work_t<real>>>(value));
        });
        if (!is_numbered) {
            refuse("a state that is not contiguous must be able to count its ", values.size(),
                   " entries in its own scalar type");
        }
        this->modes = {std::move(values), 2};
    }

    bool fits(const State& u) const { return same_shape(u, m_numbers); }

    void forward(space<real>& vectors, vector_id x, int /*part*/, real* z) const override {
        visit(vectors, x, z, [](const auto& entry, mode& one) { one = scalar_cast<mode>(entry); });
    }

    void backward(space<real>& vectors, real* z, vector_id x, int /*part*/) const override {
        visit(vectors, x, z, [](auto& entry, const mode& one) {
            entry = scalar_cast<std::decay_t<decltype(entry)>>(one);
        });
    }

private:
    template <class Visit>
    void visit(space<real>& vectors, vector_id x, real* z, Visit action) const {
        static_cast<Space&>(vectors).algebra().for_each2(
            state_at<State>(vectors, x), m_numbers, [=](auto& entry, const auto& number) {
                action(entry, reinterpret_cast<mode*>(z)[scalar_cast<index>(number)]);
            });
    }

    State m_numbers; // each entry is the number of its mode
};

} // namespace boost_efcm::detail

#endif
