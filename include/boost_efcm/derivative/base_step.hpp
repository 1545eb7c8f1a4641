// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_BASE_STEP_HPP
#define BOOST_EFCM_DERIVATIVE_BASE_STEP_HPP

#include <boost_efcm/derivative/model.hpp>
#include <boost_efcm/method/radau/radau.hpp>

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

namespace boost_efcm::detail {

template <class Real>
using real_array = Eigen::Array<Real, Eigen::Dynamic, 1>;

/// The step that the state has just taken, as its derivatives see it: the solution and the model's
/// terms at times within it, and calls of other models near those.
template <class Real, class Time>
class base_step {
    using request = step_request<Real, Time>;
    using reals = real_array<Real>;
    using terms = model_terms<Real, Time>;

public:
    /// What is known at one time. All are as long as a stage.
    struct point {
        work_t<Real> elapsed = 0;
        Time t = 0;
        reals u;
        reals g;       ///< the function
        reals x;       ///< what B acts on; empty if that is zero
        reals product; ///< -B x, or empty until it is needed
    };

    /// For one attempt of an engine. Those before it have left their points in `room`.
    base_step(terms& given, engine<Real, Time>& leader, const request& attempt,
              std::vector<point>& room)
        : model(given), methods(leader), step(attempt),
          mass(attempt.system.mass(attempt.vectors.length(vector_id::zero_state))),
          has_a(!attempt.linear->is_zero()),
          size(attempt.vectors.length(attempt.vectors.zero(extent::stage))), m_points(room),
          m_held(attempt.vectors, extent::stage) {}

    /// The number of the point that is so long after the start.
    std::size_t place_of(const work_t<Real>& elapsed) {
        for (std::size_t i = 0; i < m_used; ++i) { // a method asks for them in turn
            m_last = m_last + 1 < m_used ? m_last + 1 : 0;
            if (m_points[m_last].elapsed == elapsed) {
                return m_last;
            }
        }
        m_last = m_used++;
        m_points.resize((std::max)(m_points.size(), m_used));
        fill(m_points[m_last], elapsed);
        return m_last;
    }

    point& operator[](std::size_t place) { return m_points[place]; }

    /// The entries of two arguments, and of their results. They hold until the next call.
    Real* argument(int which) { return step.vectors.write(m_held.ids()[which]); }
    Real* result(int which) { return step.vectors.write(m_held.ids()[2 + which]); }

    /// Sets a result, which has been zeroed, to a model's function at its argument.
    Real* call(terms& other, int which, const Time& t) {
        ++step.statistics.g_calls;
        other.function(step.vectors, m_held.ids()[which], m_held.ids()[2 + which], t);
        return result(which);
    }

    /// The same for the given model at v.
    template <class Stage>
    Eigen::Map<reals> call(const Stage& v, const Time& t) {
        Eigen::Map<reals>(argument(0), size) = v;
        std::fill_n(result(0), size, Real(0));
        return {call(model, 0, t), size};
    }

    /// Takes a model's B x from a result.
    Real* subtract_product(terms& other, int which, const Real* x) {
        std::copy_n(x, size, argument(which));
        other.subtract_product(step.vectors, m_held.ids()[which], m_held.ids()[2 + which]);
        return result(which);
    }

    /// -B x, as the second result.
    Eigen::Map<reals> product(terms& other, const Real* x) {
        std::fill_n(result(1), size, Real(0));
        return {subtract_product(other, 1, x), size};
    }

    Eigen::Map<reals> product(const Real* x) { return product(model, x); }

    /// Sets `change` to the sizes of the changes that a term f of the function, all through the
    /// step, would make to the reals of the state.
    template <class Term>
    void respond(const Term& f, reals& change) {
        const auto h = static_cast<Real>(magnitude(step.h));
        change.resize(step.vectors.length(vector_id::zero_state));
        change.tail(size) = f;
        if (methods.kind() == by_radau) {
            change.head(change.size() - size).setZero();
            return radau().respond(step, change.data());
        }
        if (mass) {
            mass->solve(change.data());
        }
        change.tail(size) = h * change.tail(size).abs();
        change.head(change.size() - size) = h * change.tail(change.size() - size);
    }

    /// The method, if it is Radau's.
    radau_method<Real, Time>& radau() {
        return static_cast<radau_method<Real, Time>&>(methods.current());
    }

    terms& model;
    engine<Real, Time>& methods;
    const request& step;
    const std::shared_ptr<const mass_form<Real>> mass;
    const bool has_a;
    const index size; ///< of a stage

private:
    void fill(point& at, const work_t<Real>& elapsed) {
        const scratch<Real> u(step.vectors, extent::stage);
        methods.evaluate_stage(step, elapsed, u);
        at.elapsed = elapsed;
        at.t = step.system.shown(step.t + static_cast<Time>(elapsed));
        at.u = Eigen::Map<const reals>(step.vectors.read(u), size);
        at.g = call(at.u, at.t);
        at.product.resize(0);
        if (has_a) {
            at.x = at.u;
        } else if (mass) {
            at.x = at.g;
            methods.kind() == by_radau ? radau().derivative(elapsed, at.x.data())
                                       : mass->solve(at.x.data());
        }
    }

    std::vector<point>& m_points;
    std::size_t m_used = 0;
    std::size_t m_last = 0;
    scratches<Real, 4> m_held;
};

} // namespace boost_efcm::detail

#endif
