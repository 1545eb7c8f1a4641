// SPDX-License-Identifier: BSL-1.0

#include "benchmark/standings.hpp"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>
#include <stdexcept>

namespace benchmark {

double processor_time() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

double processor_seconds(const std::function<void()>& work, int calls) {
    const double start = processor_time();
    for (int call = 0; call < calls; ++call) {
        work();
    }
    return (processor_time() - start) / calls;
}

run_result timing::measure() {
    const int runs = 1 + static_cast<int>(5e-5 / seconds);
    run_result found;
    seconds = std::min(seconds, processor_seconds([&] { found = who->run(setting); }, runs));
    return found;
}

standings::standings(const race& field) : m_field(field) {
    for (const contender& who : field.contenders) {
        scan(who);
    }
}

void standings::scan(const contender& who) {
    const double tightest = std::max(who.goal, m_field.targets.back());
    const timing* leader = fastest(who.team, within(m_field.targets.back()));
    const double patience =
        leader != nullptr ? std::min(m_field.patience, 10 * leader->seconds) : m_field.patience;
    int reached = 0;
    for (const double setting : who.settings) {
        timing next{&who, setting};
        try {
            const run_result found = next.measure();
            next.calls = found.calls;
            next.error = m_field.error(found.end);
            next.weighted_error = m_field.weighted_error ? m_field.weighted_error(found.end) : 0;
        } catch (const std::runtime_error&) {
            continue; // this setting is too coarse or too fine for the method
        }
        for (int repeat = 0; repeat < 2 && next.seconds < 0.002; ++repeat) {
            next.measure();
        }

        if (next.error < 1) {
            m_runs.push_back(next);
        }
        // The error is not monotone, so the scan goes a little beyond the target. Tolerances also
        // go down to it. A loose one may be slow, where it is unstable.
        reached += next.error <= tightest ? 1 : 0;
        if ((reached >= (next.seconds < 0.02 ? 3 : 1) &&
             (who.has_fixed_steps() || m_field.is_costly || setting <= 1.01 * tightest)) ||
            next.seconds >
                (setting < 1e-4 || who.has_fixed_steps() ? patience : m_field.patience)) {
            return;
        }
    }
}

const timing* standings::fastest(side team, const condition& counts) const {
    const timing* best = nullptr;
    for (const timing& run : m_runs) {
        if (run.who->team == team && counts(run) &&
            (best == nullptr || run.seconds < best->seconds)) {
            best = &run;
        }
    }
    return best;
}

void standings::repeat(const condition& counts, double seconds) {
    std::vector<timing*> finalists;
    double round = 0;
    for (const contender& who : m_field.contenders) {
        const timing* best =
            fastest(who.team, [&](const timing& run) { return run.who == &who && counts(run); });
        if (best != nullptr && best->seconds < 1.5 * fastest(who.team, counts)->seconds) {
            finalists.push_back(&m_runs[best - m_runs.data()]);
            round += std::max(best->seconds, 5e-5);
        }
    }
    for (int left = static_cast<int>(std::clamp(seconds / round, 2.0, 200.0)); left > 0; --left) {
        for (timing* finalist : finalists) {
            finalist->measure();
        }
    }
}

void standings::write_csv(const std::string& file) const {
    std::ofstream csv(file);
    const contender* last = nullptr;
    for (const timing& run : m_runs) {
        if (run.who != last) {
            csv << (last == nullptr ? "" : "\n\n") << '"' << run.who->name
                << "\",error,seconds,calls,side\n";
        }
        last = run.who;
        csv << run.setting << ',' << run.error << ',' << run.seconds << ',' << run.calls << ','
            << static_cast<int>(run.who->team) << '\n';
    }
}

standings::condition within(double error) {
    return [error](const timing& run) { return run.error <= error; };
}

double ratio(const timing* slow, const timing* fast) {
    return slow == nullptr || fast == nullptr ? std::nan("") : slow->seconds / fast->seconds;
}

} // namespace benchmark
