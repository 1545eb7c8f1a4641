// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ERASURE_HPP
#define BOOST_EFCM_CORE_ERASURE_HPP

#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

template <class Signature>
class function_ref;

/// A reference to any function object that outlives it.
template <class Result, class... Arguments>
class function_ref<Result(Arguments...)> {
public:
    template <class Function>
    function_ref(const Function& function)
        : m_function(&function), m_call([](const void* held, Arguments... arguments) -> Result {
              return (*static_cast<const Function*>(held))(arguments...);
          }) {}

    Result operator()(Arguments... arguments) const { return m_call(m_function, arguments...); }

private:
    const void* m_function;
    Result (*m_call)(const void*, Arguments...);
};

/// Owns an object of any class derived from `Base`, and copies it as a value.
template <class Base>
class boxed {
public:
    boxed() = default;
    boxed(const boxed& other)
        : m_held(other ? other.m_copy(*other) : nullptr), m_copy(other.m_copy) {}
    boxed(boxed&&) noexcept = default;
    ~boxed() = default;

    boxed& operator=(boxed other) noexcept {
        m_held.swap(other.m_held);
        m_copy = other.m_copy;
        return *this;
    }

    template <class Derived, class... Arguments>
    static boxed make(Arguments&&... arguments) {
        boxed made;
        made.m_held.reset(new Derived(std::forward<Arguments>(arguments)...));
        made.m_copy = [](const Base& held) -> Base* {
            return new Derived(static_cast<const Derived&>(held));
        };
        return made;
    }

    explicit operator bool() const { return m_held != nullptr; }
    Base& operator*() const { return *m_held; }
    Base* operator->() const { return m_held.get(); }

private:
    std::unique_ptr<Base> m_held;
    Base* (*m_copy)(const Base&) = nullptr;
};

} // namespace boost_efcm::detail

#endif
