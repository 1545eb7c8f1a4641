// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_PROGRESS_HPP
#define BOOST_EFCM_ODEINT_PROGRESS_HPP

#include <boost_efcm/core/config.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <boost/numeric/odeint/integrate/null_observer.hpp>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <utility>

namespace boost_efcm {

namespace detail {

/// What to show where a share `done` of a run has taken so many seconds.
inline std::string progress_text(double done, double seconds) {
    const auto percent = static_cast<int>(100 * std::clamp(done, 0.0, 1.0));
    if (done <= 0) {
        return "0%";
    }
    const auto left = static_cast<long>(std::clamp(seconds * (1 - done) / done + 0.5, 0.0, 1e9));
    return message(percent, "%, about ",
                   left < 100    ? message(left, " s")
                   : left < 6000 ? message((left + 30) / 60, " min")
                                 : message((left + 1800) / 3600, " h"),
                   " left");
}

/// A line on the standard error stream, which is wiped at the end.
class progress_line {
public:
    progress_line(double start, double end) : m_start(start), m_end(end) {}
    progress_line(const progress_line&) = delete;
    progress_line& operator=(const progress_line&) = delete;
    ~progress_line() { show(""); }

    /// Calls `work`, which may print too, at the time t of the run.
    template <class Work>
    void around(double t, Work work) {
        const clock::time_point now = clock::now();
        const double done = m_end != m_start ? (t - m_start) / (m_end - m_start) : 1;
        if (done <= m_first_done) { // a run begins
            m_first_done = done;
            m_began = m_shown = now;
        }
        const bool is_due = now - m_shown >= std::chrono::milliseconds(100) || done >= 1;
        if (is_due) {
            m_shown = now;
            show("");
        }
        work();
        if (is_due && done < 1) {
            const std::chrono::duration<double> taken = now - m_began;
            show(progress_text(done, taken.count() * done / (done - m_first_done)));
        }
    }

private:
    using clock = std::chrono::steady_clock;

    /// The cursor is left at the start of the line.
    void show(const std::string& text) {
        if (m_width > 0 || !text.empty()) {
            std::fprintf(stderr, "\r%-*s\r", m_width, text.c_str());
            m_width = static_cast<int>(text.size());
        }
    }

    double m_start;
    double m_end;
    double m_first_done = 1;
    clock::time_point m_began;
    clock::time_point m_shown;
    int m_width = 0;
};

} // namespace detail

/// What `progress` returns. Its copies share one line, so they belong to one thread.
template <class Observer = boost::numeric::odeint::null_observer>
class progress_observer {
public:
    progress_observer(double start, double end, Observer observer = {})
        : m_observer(std::move(observer)) {
        if (!detail::is_finite(end - start)) {
            detail::refuse("progress needs a finite run, but has one from ", start, " to ", end);
        }
        if (BOOST_EFCM_STDERR_IS_TERMINAL) {
            m_line = std::make_shared<detail::progress_line>(start, end);
        }
    }

    template <class State, class Time>
    void operator()(const State& u, const Time& t) const {
        const auto observe = [&] { detail::unwrap(m_observer)(u, t); };
        m_line ? m_line->around(static_cast<double>(t), observe) : observe();
    }

private:
    mutable Observer m_observer;
    std::shared_ptr<detail::progress_line> m_line;
};

/// An observer for odeint's drivers that shows how far a run from t0 to t1 has come, and the time
/// left, if the standard error stream is a terminal. It passes each state on to your `observer`.
///
/// Throws std::invalid_argument if a time is not finite.
template <class Start, class End, class Observer = boost::numeric::odeint::null_observer>
progress_observer<Observer> progress(const Start& t0, const End& t1, Observer observer = {}) {
    return {static_cast<double>(t0), static_cast<double>(t1), std::move(observer)};
}

} // namespace boost_efcm

#endif
