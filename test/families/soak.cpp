// SPDX-License-Identifier: BSL-1.0

// Tries the steppers on fresh problems, each in a process of its own, so that a crash or a hang
// names its seed too.
//
//     soak COUNT [FIRST]    so many fair problems, from that seed or from a random one
//     soak seed SEED        prints one problem, and tries it

#include "families/draw.hpp"
#include "families/trial.hpp"
#include "support/set_aside.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <system_error>
#include <thread>

namespace {

using namespace families;

constexpr rlim_t most_seconds = 3600;

std::FILE* const out = support::set_aside(STDOUT_FILENO);

void report(std::uint64_t seed, const std::string& faults) {
    std::istringstream lines(faults);
    for (std::string line; std::getline(lines, line);) {
        std::fprintf(out, "seed %" PRIu64 " (%s): %s\n", seed,
                     family_names[static_cast<int>(family_of(seed))], line.c_str());
    }
}

tally try_seed(std::uint64_t seed) {
    const verdict found = try_out(draw(family_of(seed), seed), seed);
    report(seed, found.faults);
    return found.counts;
}

/// A process, and the memory that it leaves its tally in.
struct child {
    std::uint64_t seed;
    tally* counts;
};

class soak {
public:
    void start(std::uint64_t seed) {
        void* shared =
            mmap(nullptr, sizeof(tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        const pid_t id = shared == MAP_FAILED ? -1 : fork();
        if (id < 0) {
            throw std::system_error(errno, std::generic_category());
        }
        if (id == 0) {
            const rlimit limit{most_seconds, most_seconds};
            setrlimit(RLIMIT_CPU, &limit);
            *static_cast<tally*>(shared) = try_seed(seed);
            std::exit(0);
        }
        m_running[id] = {seed, static_cast<tally*>(shared)};
    }

    void finish_one() {
        int status = 0;
        rusage usage{};
        const child done = m_running.extract(wait4(-1, &status, 0, &usage)).mapped();
        if (status != 0) {
            report(done.seed, "its process has crashed, or has run out of time");
            done.counts->problems = done.counts->faults = 1;
        }
        const auto kind = static_cast<int>(family_of(done.seed));
        m_by_family[kind] += *done.counts;
        m_seconds[kind] += static_cast<double>(usage.ru_utime.tv_sec) +
                           1e-6 * static_cast<double>(usage.ru_utime.tv_usec);
        total += *done.counts;
        munmap(done.counts, sizeof(tally));
    }

    int running() const { return static_cast<int>(m_running.size()); }

    void print() const {
        std::fprintf(out, "\nfamily          problems dropped    runs over 10 as peers unfair "
                          "largest error faults "
                          "seconds\n");
        for (std::size_t i = 0; i < m_by_family.size(); ++i) {
            const tally& x = m_by_family[i];
            std::fprintf(out, "%-15s %8d %7d %7d %7d %8d %6d %13.3g %6d %7.0f\n", family_names[i],
                         x.problems, x.dropped, x.runs, x.over_ten, x.level_with_peers, x.unfair,
                         x.largest_error, x.faults, m_seconds[i]);
        }
    }

    tally total;

private:
    std::map<pid_t, child> m_running;
    std::array<tally, family_names.size()> m_by_family{};
    std::array<double, family_names.size()> m_seconds{};
};

bool run_soak(int count, std::uint64_t seed) {
    std::fprintf(out, "%d problems from seed %" PRIu64 "\n", count, seed);
    const int jobs = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
    soak all;
    while (all.total.problems < count) {
        const bool has_room = all.running() < std::min(jobs, count - all.total.problems);
        has_room ? all.start(seed++) : all.finish_one();
    }
    all.print();
    const bool is_clean = all.total.faults == 0 && 20 * all.total.over_ten <= all.total.runs;
    std::fprintf(out, "\n%d faults; %d of %d runs end over 10 tolerances off. %s\n",
                 all.total.faults, all.total.over_ten, all.total.runs,
                 is_clean ? "Clean." : "`./run soak seed SEED` prints a problem.");
    return is_clean;
}

std::uint64_t number(const std::string& text) {
    if (text.empty() || text.size() > 18 || text.find_first_not_of("0123456789") != text.npos) {
        throw std::invalid_argument("'" + text + "' is not a whole number of up to 18 digits");
    }
    return std::stoull(text);
}

} // namespace

int main(int count, char** arguments) try {
    if (count == 3 && arguments[1] == std::string("seed")) {
        const std::uint64_t seed = number(arguments[2]);
        std::fprintf(out, "%s\n\n", draw(family_of(seed), seed).source.c_str());
        const tally found = try_seed(seed);
        std::fprintf(out, "%d runs, %d faults, and errors of up to %.3g tolerances\n", found.runs,
                     found.faults, found.largest_error);
        return found.faults == 0 ? 0 : 1;
    }
    if (count != 2 && count != 3) {
        throw std::invalid_argument("usage: soak COUNT [FIRST], or soak seed SEED");
    }
    const std::uint64_t first = count == 3 ? number(arguments[2]) : std::random_device()();
    return run_soak(static_cast<int>(std::min<std::uint64_t>(number(arguments[1]), 1000000000)),
                    first)
               ? 0
               : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
}
