// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_STANDINGS_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_STANDINGS_HPP

#include "benchmark/race.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <vector>

namespace benchmark {

/// A contender at one setting, and the best of its times.
struct timing {
    const contender* who;
    double setting;
    std::size_t calls = 0;
    double error = 0;
    double weighted_error = 0;
    double seconds = std::numeric_limits<double>::infinity();

    /// Runs it again, or several times if one is too short for the clock.
    run_result measure();
};

/// The scans of all the contenders of a race, which must outlive it.
class standings {
public:
    using condition = std::function<bool(const timing&)>;

    explicit standings(const race& field);

    /// Times again, in turns and for about so many seconds, each contender's best run of those that
    /// meet a condition, if it could still win for its side.
    void repeat(const condition& counts, double seconds);

    /// The fastest of those for a side, or null.
    const timing* fastest(side team, const condition& counts) const;

    /// Two blank lines end each contender, which makes it a data set to gnuplot.
    void write_csv(const std::string& file) const;

private:
    void scan(const contender& who);

    const race& m_field;
    std::vector<timing> m_runs;
};

/// The condition of reaching an error.
standings::condition within(double error);

/// The time of one over that of the other, or NaN if either is missing.
double ratio(const timing* slow, const timing* fast);

/// The geometric mean and the range of some ratios. A NaN is none.
class summary {
public:
    void add(double value) {
        if (!std::isnan(value)) {
            m_logarithms += std::log(value);
            m_least = std::min(m_least, value);
            m_most = std::max(m_most, value);
            ++m_count;
        }
    }

    /// Counts its mean as one ratio.
    void add(const summary& part) {
        add(part.mean());
        m_least = std::min(m_least, part.m_least);
        m_most = std::max(m_most, part.m_most);
    }

    double mean() const { return std::exp(m_logarithms / m_count); }
    double least() const { return m_least; }
    double most() const { return m_most; }
    int count() const { return m_count; }

private:
    double m_logarithms = 0;
    double m_least = std::numeric_limits<double>::infinity();
    double m_most = 0;
    int m_count = 0;
};

/// The seconds that this thread has had.
double processor_time();

/// Those for one call of `work`, as the mean of so many.
double processor_seconds(const std::function<void()>& work, int calls = 1);

} // namespace benchmark

#endif
