// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_EITHER_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_EITHER_FLOW_HPP

#include <boost_efcm/operator/operator_base.hpp>

#include <cstddef>
#include <optional>

namespace boost_efcm::detail {

/// The flow `Special` if the operator says `is_special<Space>()`, and otherwise `General`.
template <class Space, std::size_t K, int Order, class Special, class General>
class either_flow : public flow_base<Space, K, Order> {
public:
    template <class Operator>
    either_flow(const Operator& a, const flow_setting<Space>& setting) {
        if (a.template is_special<Space, Order>()) {
            m_special.emplace(a, setting);
        } else {
            m_general.emplace(a, setting);
        }
    }

    template <class... Arguments>
    std::size_t prepare(const Arguments&... x) {
        return m_special ? m_special->prepare(x...) : m_general->prepare(x...);
    }

    template <class... Arguments>
    void start(const Arguments&... x) {
        m_special ? m_special->start(x...) : m_general->start(x...);
    }

    template <class... Arguments>
    void load(const Arguments&... x) {
        m_special ? m_special->load(x...) : m_general->load(x...);
    }

    template <class... Arguments>
    void stage(Arguments&&... x) {
        m_special ? m_special->stage(x...) : m_general->stage(x...);
    }

    template <class... Arguments>
    void result(Arguments&&... x) {
        m_special ? m_special->result(x...) : m_general->result(x...);
    }

    template <class... Arguments>
    void evaluate(Arguments&&... x) {
        m_special ? m_special->evaluate(x...) : m_general->evaluate(x...);
    }

private:
    std::optional<Special> m_special;
    std::optional<General> m_general;
};

} // namespace boost_efcm::detail

#endif
