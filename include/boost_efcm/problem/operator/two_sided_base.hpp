// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_TWO_SIDED_BASE_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_TWO_SIDED_BASE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/propagator/dense_choice.hpp>
#include <boost_efcm/propagator/modal/two_sided.hpp>
#include <boost_efcm/state/cell.hpp>
#include <boost_efcm/state/shape.hpp>

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The shape of a state on which a matrix of size `rows` acts from the left. A vector holds its
/// columns one after another. Throws std::invalid_argument if it does not fit.
template <class State>
matrix_shape shape_under(const State& u, index rows, const char* name) {
    static_assert(!is_shared<State>, "boost_efcm: a matrix state must lie on one process.");
    const auto axes = axes_of(u);
    static_assert(std::tuple_size_v<decltype(axes)> <= 2,
                  "boost_efcm: the state must be a matrix or a vector.");
    const index cols = axes.size() == 2 ? axes.back().extent : 1;
    if (cols == 1 && rows > 0 && size_of(u) % rows == 0) {
        return {rows, size_of(u) / rows, false};
    }
    if (axes[0].extent != rows) {
        refuse("the state is ", axes[0].extent, " x ", cols, ", but ", name, " has size ", rows,
               ", and it must have that many rows");
    }
    if (rows > 1 && cols > 1 && axes[0].stride == 0) {
        refuse("the state's type does not tell whether it lies by rows or by columns; use a matrix "
               "of Eigen or uBLAS, or a multi_array");
    }
    return {rows, cols, rows > 1 && cols > 1 && axes[0].stride != 1};
}

inline void require_first_order(int order) {
    if (order != 1) {
        refuse("each_column and sylvester are for equations of the first order");
    }
}

template <class Entry>
struct two_matrices {
    matrix<Entry> left;
    matrix<Entry> right; ///< or empty
};

/// U -> L U + U R, for dense matrices. `Derived` has `shape_of(u)`, which throws if u does not fit.
template <class Derived, class Entry>
class two_sided_base : public operator_base<two_matrices<Entry>> {
public:
    using operator_base<two_matrices<Entry>>::operator_base;
    using entry_type = Entry;

    double frequency(int /*order*/) const {
        return frequency_bound(this->data().left, 1) + frequency_bound(this->data().right, 1);
    }

    template <class State>
    void check(const State& u, int order) const {
        require_first_order(order);
        shape(u);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        sides<scalar_of<State>>(shape(u))->both.add_sum(sign, data_of(u), data_of(out));
    }

protected:
    template <class State>
    matrix_shape shape(const State& u) const {
        return static_cast<const Derived&>(*this).shape_of(u);
    }

    /// The operator that `make(L^H, R^H)` gives, which takes its eigenvectors from this one.
    template <class Make>
    Derived adjoint_by(Make make) const {
        return this->kept_adjoint([&] {
            Derived made = make(adjoint_of(this->data().left), adjoint_of(this->data().right));
            made.derived().original = &this->derived();
            return made;
        });
    }

    /// What `build()` gives for a state of this shape.
    template <class T, class Build>
    std::shared_ptr<const T> for_shape(const matrix_shape& form, const void* kind,
                                       const Build& build) const {
        std::size_t built = 0;
        return m_by_shape->template get<T>(
            {kind, nullptr, static_cast<std::size_t>(2 * form.cols + (form.by_rows ? 1 : 0))}, 0.0,
            0, built, build);
    }

    template <class Scalar>
    struct products : cached {
        explicit products(two_sides<Scalar> given) : both(std::move(given)) {}
        two_sides<Scalar> both;
    };

    template <class Scalar>
    std::shared_ptr<const products<Scalar>> sides(const matrix_shape& form) const {
        return for_shape<products<Scalar>>(form, nullptr, [&] {
            return std::make_shared<products<Scalar>>(two_sides<Scalar>(
                converted<Scalar>(this->data().left), converted<Scalar>(this->data().right), form));
        });
    }

    /// The propagator in the eigenvectors of the two, or null if they are not accurate enough.
    /// Their errors add up over the steps, so only a `share` of what one may make is allowed.
    template <class Scalar, class Real>
    propagator_ptr<Real> by_eigenvectors([[maybe_unused]] const propagator_request<Real>& request,
                                         [[maybe_unused]] const matrix_shape& form,
                                         [[maybe_unused]] double share) const {
        if constexpr (std::is_floating_point_v<Real>) {
            using factor = with_precision<Entry, Real>;
            using pair = std::pair<diagonalization<Real>, diagonalization<Real>>;
            const auto decompose = [&](const matrix<Entry>& left, const matrix<Entry>& right) {
                require_dense_room(16 * sizeof(factor), (std::max)(left.rows(), right.rows()),
                                   request.bounds);
                request.vectors.statistics->factorisations += right.size() > 0 ? 2 : 1;
                return pair{diagonalized(converted<factor>(left)),
                            diagonalized(converted<factor>(right))};
            };
            const pair& found = this->derived().template value<pair>([&] {
                const two_matrices<Entry>& both = this->data();
                if (this->derived().original == nullptr) {
                    return decompose(both.left, both.right);
                }
                const pair& given = this->derived().original->template value<pair>(
                    [&] { return decompose(adjoint_of(both.left), adjoint_of(both.right)); });
                return pair{given.first.adjoint(), given.second.adjoint()};
            });
            const auto h = static_cast<double>(magnitude(request.h));
            if (found.first.error(h) + found.second.error(h) <=
                (std::max)(share * relative_accuracy<Scalar>(request),
                           (std::min)(1e-6, 500.0 * static_cast<double>(epsilon<Real>())))) {
                const auto basis = for_shape<eigenbasis<Real>>(form, &typeid(Scalar), [&] {
                    return two_sided_modes<Scalar>(found.first, found.second, form);
                });
                request.vectors.report.frequency = basis->modes.frequency(1);
                return by_modes<Real, 1, true>(request, this->cache(), basis);
            }
        }
        return nullptr;
    }

    /// The propagator by functions of `matrix()`, which acts on each column of the state as it is
    /// `seen`.
    template <class Scalar, class Real, class Matrix>
    propagator_ptr<Real> by_functions(const propagator_request<Real>& request,
                                      const matrix_shape& form, const matrix_shape& seen,
                                      Matrix matrix) const {
        using basis = two_sided_basis<Scalar, Scalar>;
        return by_modes<Real, 1, true>(request, this->cache(), for_shape<basis>(form, nullptr, [&] {
                                           return std::make_shared<basis>(matrix(), seen);
                                       }));
    }

private:
    std::shared_ptr<const propagator_cache> m_by_shape = std::make_shared<propagator_cache>();
};

/// Throws as `semilinear` does for a dense A.
template <class Entry, class Given>
matrix<Entry> read_dense(const Given& a, const char* name) {
    const compressed<Entry> entries = read_matrix<Entry>(a, name);
    require_dense_room(4 * sizeof(Entry), entries.size(), {});
    return as_dense<Entry>(entries);
}

} // namespace boost_efcm::detail

#endif
