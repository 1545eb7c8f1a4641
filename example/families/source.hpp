// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_SOURCE_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_SOURCE_HPP

#include "families/problem.hpp"

#include <array>
#include <charconv>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

// Writes values as C++. An aggregate shows its members, in their order, by `fields()`.

namespace families {

template <class T>
std::string source_of(const T& value);

template <class T>
std::string source_of(const std::vector<T>& values) {
    std::string text;
    for (const T& value : values) {
        text += (text.empty() ? "" : ", ") + source_of(value);
    }
    return "{" + text + "}";
}

inline const char* name_of(form given_as) {
    return std::array{"plain",    "linearized",  "banded",   "patterned", "dense_a",
                      "sparse_a", "matrix_free", "diagonal", "fourier"}[static_cast<int>(given_as)];
}

template <class T>
std::string source_of(const T& value) {
    if constexpr (std::is_same_v<T, bool>) {
        return value ? "true" : "false";
    } else if constexpr (std::is_same_v<T, form>) {
        return std::string("families::form::") + name_of(value);
    } else if constexpr (std::is_arithmetic_v<T>) {
        std::array<char, 32> digits{}; // the fewest that read back as the same number
        std::to_chars(digits.data(), &digits.back(), value);
        return digits.data();
    } else {
        std::string text;
        std::apply(
            [&](const auto&... field) {
                ((text += (text.empty() ? "" : ", ") + source_of(field)), ...);
            },
            value.fields());
        return "{" + text + "}";
    }
}

} // namespace families

#endif
