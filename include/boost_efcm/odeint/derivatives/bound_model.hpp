// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_BOUND_MODEL_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_BOUND_MODEL_HPP

#include <boost_efcm/derivative/model.hpp>
#include <boost_efcm/method/radau/follower.hpp>
#include <boost_efcm/odeint/derivatives/followed_run.hpp>

#include <array>
#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// The system that a user's model returns for some parameters. It keeps those, as the system may
/// refer to them.
template <class Model, class Parameters, class Types>
class model_instance final
    : public model_terms<real_t<scalar_of<typename Types::state_type>>, typename Types::time_type> {
    using state = typename Types::state_type;
    using time = typename Types::time_type;
    using real = real_t<scalar_of<state>>;

    static_assert(std::is_invocable_v<Model&, const Parameters&>,
                  "boost_efcm: the model must take the parameters, and return a system.");

public:
    using given_type = std::decay_t<std::invoke_result_t<Model&, const Parameters&>>;
    using split_type = decltype(split<true>(without_jumps(std::declval<given_type&>())));
    using system_type = std::decay_t<split_type>;

    /// Throws std::invalid_argument unless the system fits the state u.
    model_instance(Model& model, Parameters p, const state& u,
                   const typename Types::algebra_type& algebra)
        : m_parameters(std::move(p)), m_given(model(std::as_const(m_parameters))),
          m_system(split<true>(without_jumps(m_given))), m_algebra(algebra) {
        m_system.check(u);
        if constexpr (system_type::has_mass) {
            m_mass = m_system.template terms<scalar_of<state>>(size_of(u)).mass;
        }
    }

    model_instance(const model_instance&) = delete;
    model_instance& operator=(const model_instance&) = delete;

    const Parameters& parameters() const { return m_parameters; }
    given_type& given() { return m_given; }

    void function(space<real>& vectors, vector_id v, vector_id out, const time& t) override {
        modify<stage>(vectors, out, [&](stage& found) {
            if constexpr (system_type::has_jacobian) {
                m_system.function(state_at<const stage>(vectors, v), found, t);
            } else {
                m_system.nonlinear_term(state_at<const stage>(vectors, v), found, t, m_algebra);
            }
        });
    }

    void subtract_product([[maybe_unused]] space<real>& vectors, [[maybe_unused]] vector_id x,
                          [[maybe_unused]] vector_id out) override {
        if constexpr (system_type::has_mass) {
            m_mass->entries.for_each(
                [from = vectors.read(x), to = vectors.write(out)](index i, index j, const real& m) {
                    to[i] -= m * from[j];
                });
        } else if constexpr (!system_type::has_jacobian && !system_type::is_unsplit) {
            modify<stage>(vectors, out, [&](stage& found) {
                m_system.a().accumulate(-1, state_at<const stage>(vectors, x), found, m_algebra);
            });
        }
    }

private:
    using stage = typename stage_of<state, system_type::order>::type;

    Parameters m_parameters;
    given_type m_given;
    split_type m_system;
    typename Types::algebra_type m_algebra;
    std::shared_ptr<const mass_form<real>> m_mass;
};

/// A user's model and its parameters. Here their types end.
template <class Model, class Parameters, class Types>
class bound_model final : public parametrised_model<real_t<scalar_of<typename Types::state_type>>,
                                                    typename Types::time_type> {
    using state = typename Types::state_type;
    using time = typename Types::time_type;
    using real = real_t<scalar_of<state>>;
    using algebra = typename Types::algebra_type;
    using instance = model_instance<Model, Parameters, Types>;
    using system = typename instance::system_type;

public:
    /// `shares` are those of the two tolerances, or null.
    bound_model(Model& model, const Parameters& p, const state& u, const algebra& arithmetic,
                const std::array<std::shared_ptr<const state>, 2>& shares)
        : m_model(model), m_like(u), m_algebra(arithmetic), m_shares(shares),
          m_given(model, p, u, arithmetic) {}

    instance& given() override { return m_given; }

    /// Throws std::invalid_argument if the parameter moves a jump.
    std::unique_ptr<model_terms<real, time>> moved(index j, const real& delta) override {
        Parameters p = m_given.parameters();
        data_of(p)[j] += delta;
        auto made = std::make_unique<instance>(m_model, std::move(p), m_like, m_algebra);
        if constexpr (has_jumps<typename instance::given_type>) {
            if (unwrap(made->given()).jumps().times() != unwrap(m_given.given()).jumps().times()) {
                refuse(
                    "parameter ", j,
                    " moves the time of a jump; change the unit of time in "
                    "each interval, so that the jumps stay and the parameter enters the function");
            }
        }
        return made;
    }

    engine<real, time> make_engine(vector_id& start) override {
        boxed<space<real>> vectors =
            make_space<space_type, system::order, system::needs>(m_like, m_algebra);
        share_out<real, state>(*vectors, m_like, {nullptr, m_shares[1]});
        vectors->abs_shares = vectors->take(extent::state);
        start = vectors->take(extent::state);
        engine<real, time> made(std::move(vectors));
        method_makers<real, time> makers = adaptive_family::makers<unpacked, true>();
        makers[by_radau] = make_method<radau_follower<real, time>>;
        made.use(lobatto_scheme<real>(fewest_stages), makers);
        return made;
    }

private:
    using space_type = space_for<real, state, algebra, typename Types::operations_type,
                                 system::needs, system::order>;

    /// What the methods must know of a variational equation.
    struct unpacked {
        using real_type = real;
        using time_type = time;
        static constexpr int order = system::order;
        static constexpr bool is_flat = space_type::is_flat;
        static constexpr bool is_unsplit = system::is_unsplit;
        static constexpr bool is_packed = false;
        static constexpr bool takes_newton = false;
    };

    Model& m_model;
    state m_like;
    algebra m_algebra;
    std::array<std::shared_ptr<const state>, 2> m_shares;
    instance m_given;
};

} // namespace boost_efcm::detail

#endif
