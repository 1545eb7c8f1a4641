// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_RANDOM_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_RANDOM_HPP

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <vector>

namespace families {

/// Draws numbers. The standard fixes its engines but not its distributions, so those are not used.
class generator {
public:
    explicit generator(std::uint64_t seed) : m_engine(seed) {}

    /// In [low, high], with four digits of that width so that it prints briefly.
    double uniform(double low, double high) {
        return to_digits(low + (high - low) * fraction(), high - low);
    }

    /// Even in the logarithm, with four digits.
    double logarithmic(double low, double high) {
        const double x = low * std::pow(high / low, fraction());
        return to_digits(x, x);
    }

    /// The same with ten bits, so that whole multiples of it are exact.
    double length(double low, double high) {
        int exponent = 0;
        const double mantissa = std::frexp(logarithmic(low, high), &exponent);
        return std::ldexp(std::round(1024 * mantissa), exponent - 10);
    }

    /// From `low` to `high`, even in the logarithm.
    int size(int low, int high) {
        return std::min(high, static_cast<int>(low * std::pow((high + 1.0) / low, fraction())));
    }

    int below(int count) { return static_cast<int>(count * fraction()); }
    bool chance(double probability) { return fraction() < probability; }

    template <class T>
    T one_of(std::initializer_list<T> choices) {
        return choices.begin()[below(static_cast<int>(choices.size()))];
    }

    std::vector<double> uniform(int count, double low, double high) {
        std::vector<double> all(count);
        std::generate(all.begin(), all.end(), [&] { return uniform(low, high); });
        return all;
    }

    std::vector<double> logarithmic(int count, double low, double high) {
        std::vector<double> all(count);
        std::generate(all.begin(), all.end(), [&] { return logarithmic(low, high); });
        return all;
    }

private:
    double fraction() { return std::ldexp(static_cast<double>(m_engine() >> 11U), -53); }

    static double to_digits(double x, double size) {
        const double place = size > 0 ? 3 - std::floor(std::log10(size)) : 0;
        const double power = std::pow(10.0, std::abs(place));
        return place > 0 ? std::round(x * power) / power : std::round(x / power) * power;
    }

    std::mt19937_64 m_engine;
};

} // namespace families

#endif
