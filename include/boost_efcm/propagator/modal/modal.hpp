// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_MODAL_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_MODAL_HPP

#include <boost_efcm/propagator/modal/mode_table.hpp>
#include <boost_efcm/propagator/modal/spectrum.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Solves, for one scheme and step size, for the coordinates that a basis has left coupled.
template <class Real>
struct remainder_table : cached {
    /// Overwrites those of `out` with that part of a row, from the modes `in` of u0 and the inputs.
    virtual void apply(index row, int part, const Real* const* in, Real* out) const = 0;

    double cost = 0; ///< of making it, in loops over a state
};

/// A basis in which A is diagonal, and its spectrum there. Where it has no good eigenvectors it may
/// leave a remainder, and the spectrum then only bounds the size of that.
template <class Real>
struct eigenbasis : cached {
    spectrum<work_t<Real>> modes;
    bool is_identity = false; ///< and so needs neither of the next two
    const char* name = "diagonal";
    double cost = 0; ///< of either of them, in loops over a state

    /// z = the modes of that part of x, which is one half of a state of second order.
    virtual void forward(space<Real>& /*vectors*/, vector_id /*x*/, int /*part*/,
                         Real* /*z*/) const {}
    /// The inverse, which may overwrite z.
    virtual void backward(space<Real>& /*vectors*/, Real* /*z*/, vector_id /*x*/,
                          int /*part*/) const {}

    /// Null if there is none.
    virtual std::shared_ptr<const remainder_table<Real>>
    remainder(const scheme<work_t<Real>>& /*method*/, const work_t<Real>& /*h*/, int /*order*/,
              const limits& /*bounds*/) const {
        return nullptr;
    }
};

template <class Real>
using eigenbasis_ptr = std::shared_ptr<const eigenbasis<Real>>;

/// The basis of a diagonal that is every `stride`-th of `values`, for a state of `Scalar`s.
template <class Scalar, class Entry>
eigenbasis_ptr<real_t<Scalar>> diagonal_basis(const Entry* values, index size, index stride) {
    std::vector<std::complex<work_t<real_t<Scalar>>>> eigenvalues(size);
    for (index i = 0; i < size; ++i) {
        eigenvalues[i] = scalar_cast<std::complex<work_t<real_t<Scalar>>>>(values[i * stride]);
    }
    auto basis = std::make_shared<eigenbasis<real_t<Scalar>>>();
    basis->modes = {std::move(eigenvalues), width<Scalar>};
    basis->is_identity = true;
    return basis;
}

/// Solves mode by mode in an eigenbasis.
template <class Real, int Order, bool MayBeComplex>
class modal_propagator final : public propagator<Real> {
    using step_type = work_t<Real>;

public:
    modal_propagator(const propagator_request<Real>& request, eigenbasis_ptr<Real> basis);

    void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
               vector_id out) const override;
    void evaluate(space<Real>& vectors, linear_problem<Real>& problem, const step_type& s,
                  vector_id out) const override;
    std::size_t bytes() const override {
        return m_table.bytes() + (m_remainder ? m_remainder->bytes() : 0);
    }
    expense cost() const override {
        return {m_basis->name,         m_table.cost() + (m_remainder ? m_remainder->cost : 0),
                2 * m_basis->cost,     max_nodes,
                m_basis->modes.radius, 2 * m_basis->cost + 3};
    }

    /// The weight in entry i of a row of entry j of its term `block`, if the basis is the identity.
    std::complex<Real> weight(index row, index i, index block, index j) const {
        const auto& modes = m_basis->modes;
        if (row < m_method.stages && m_method.rows[row].time == 0) {
            return Real(i == j && block == 0 ? 1 : 0);
        }
        const index line = line_of(row) + (i == j ? 0 : Order - 1);
        if (i != j && i != j + modes.modes()) {
            return {};
        }
        return {m_table.factor(line, block, j * modes.mode_width),
                modes.is_real ? Real(0) : m_table.factor(line, block, 2 * j + 1)};
    }

private:
    index line_of(index row) const {
        return mode_table<Real>::is_idle(m_method, row, Order)
                   ? m_method.stages
                   : row + std::max<index>(row - m_method.stages, 0) * (Order - 1);
    }

    /// out = a row of a scheme, whose parts are the lines of its table from `line` on
    void apply(space<Real>& vectors, linear_problem<Real>& problem, const scheme<step_type>& method,
               index row, const mode_table<Real>& table, index line,
               const remainder_table<Real>* rest, vector_id out) const {
        const std::vector<index>& inputs = method.rows[row].inputs;
        const int parts = row < method.stages ? 1 : Order;
        const index length = m_basis->modes.length();
        std::array<const Real*, max_summands> in;
        const Real** next = in.data();
        if (m_basis->is_identity) {
            for (int part = 0; part < Order; ++part) {
                *next++ = vectors.read(problem.u0) + part * length;
            }
            for (const index l : inputs) {
                *next++ = vectors.read(problem.g[l]);
            }
            for (int part = 0; part < parts; ++part) {
                table.apply(line + part, in.data(), vectors.write(out) + part * length,
                            vectors.threads());
            }
            return;
        }
        // The modes of a sum, of the parts of u0, and of the inputs.
        auto& z = work_for<matrix<Real>>(vectors, problem, m_method);
        if (z.cols() < 1 + Order + m_method.inputs()) {
            z.resize(pitch_for(length), 1 + Order + m_method.inputs());
        }
        const auto transform = [&](vector_id x, int part, Real* modes) {
            x == vector_id::zero_state || x == vector_id::zero_stage
                ? void(std::fill_n(modes, length, Real(0)))
                : m_basis->forward(vectors, x, part, modes);
        };
        const bool is_u0_new = problem.takes_up_u0();
        for (int part = 0; part < Order; ++part) {
            if (is_u0_new) {
                transform(problem.u0, part, &z(0, 1 + part));
            }
            *next++ = &z(0, 1 + part);
        }
        const index last = m_method.inputs() - 1;
        for (auto i = static_cast<index>(inputs.size()) - 1; i >= 0; --i) {
            const index l = inputs[i];
            Real* modes = &z(0, 1 + Order + l);
            next[i] = modes;
            if (!problem.takes_up(l)) {
                continue;
            }
            if (problem.shares != nullptr && l < last) {
                const step_type share = problem.shares[l] / problem.shares[last];
                set_scaled(modes, &z(0, 1 + Order + last), static_cast<Real>(share), length);
            } else {
                transform(problem.g[l], 0, modes);
            }
        }
        for (int part = 0; part < parts; ++part) {
            table.apply(line + part, in.data(), z.data(), vectors.threads());
            if (rest != nullptr) {
                rest->apply(row, part, in.data(), z.data());
            }
            m_basis->backward(vectors, z.data(), out, part);
        }
    }

    const scheme<step_type>& m_method;
    step_type m_step;
    eigenbasis_ptr<Real> m_basis;
    mode_table<Real> m_table;
    limits m_bounds;
    std::shared_ptr<const remainder_table<Real>> m_remainder;
};

template <class Real, int Order, bool MayBeComplex>
modal_propagator<Real, Order, MayBeComplex>::modal_propagator(
    const propagator_request<Real>& request, eigenbasis_ptr<Real> basis)
    : m_method(request.method), m_step(request.h), m_basis(std::move(basis)),
      m_table(m_method, m_basis->modes, Order), m_bounds(request.bounds),
      m_remainder(m_basis->remainder(m_method, m_step, Order, m_bounds)) {
    // A state has no length unless its entries are in one array.
    const index reals = request.vectors.length(vector_id::zero_state);
    require_memory(
        static_cast<double>(m_table.bytes()), reals > 0 ? reals : m_basis->modes.modes(),
        request.bounds,
        "use fewer stages, since each distinct eigenvalue has a factor for each pair of them");
    m_table.template fill<Order, MayBeComplex>(m_method, m_step, request.vectors.threads());
}

template <class Real, int Order, bool MayBeComplex>
void modal_propagator<Real, Order, MayBeComplex>::solve(space<Real>& vectors,
                                                        linear_problem<Real>& problem, index row,
                                                        vector_id out) const {
    apply(vectors, problem, m_method, row, m_table, line_of(row), m_remainder.get(), out);
}

template <class Real, int Order, bool MayBeComplex>
void modal_propagator<Real, Order, MayBeComplex>::evaluate(space<Real>& vectors,
                                                           linear_problem<Real>& problem,
                                                           const step_type& s,
                                                           vector_id out) const {
    const scheme<step_type> point = m_method.at(s);
    mode_table<Real> table(point, m_basis->modes, Order);
    table.template fill<Order, MayBeComplex>(point, m_step, vectors.threads());
    apply(vectors, problem, point, 0, table, 0,
          m_basis->remainder(point, m_step, Order, m_bounds).get(), out);
}

/// A modal propagator from the cache. It costs only a few sweeps to build again, so those of
/// earlier step sizes are kept only while all take no more than eight states, or a few megabytes.
template <class Real, int Order, bool MayBeComplex>
propagator_ptr<Real> by_modes(const propagator_request<Real>& request,
                              const propagator_cache& cache, const eigenbasis_ptr<Real>& basis) {
    using made = modal_propagator<Real, Order, MayBeComplex>;
    const std::size_t state =
        sizeof(Real) * Order * static_cast<std::size_t>(basis->modes.length());
    const std::size_t bytes = mode_table<Real>(request.method, basis->modes, Order).bytes();
    const std::size_t budget =
        (std::min)(request.bounds.cache_bytes, (std::max)(8 * state, std::size_t{8} << 20U));
    return cache.get<made>(
        {&request.method, basis.get()}, request.h, budget, request.built(),
        [&] { return std::make_shared<made>(request, basis); }, bytes);
}

} // namespace boost_efcm::detail

#endif
