// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>

BOOST_AUTO_TEST_SUITE(progress_lines)

/// What a slow run writes, where the standard error stream is the file `in` that `out` reads.
std::string written(int in, int out) {
    const int kept = dup(STDERR_FILENO);
    dup2(in, STDERR_FILENO);
    std::vector<double> seen;
    vec u = mild.exact(0);
    odeint::integrate_const(efcm<3, 3, vec>(), mild.system(), u, 2.0, 0.0, -1.0,
                            progress(2, 0, [&](const vec&, double t) {
                                seen.push_back(t);
                                std::this_thread::sleep_for(
                                    std::chrono::milliseconds(t == 2 ? 110 : 0));
                            }));
    std::fputs("end", stderr);
    dup2(kept, STDERR_FILENO);
    BOOST_TEST(gap(seen, values({2, 1, 0})) == 0);
    std::string text;
    for (char next = 0; text.find("end") == std::string::npos && read(out, &next, 1) == 1;) {
        text += next;
    }
    for (const int file : {kept, in, out}) {
        close(file);
    }
    return text;
}

BOOST_AUTO_TEST_CASE(only_a_terminal_is_shown_a_line_which_is_then_wiped) {
    std::array<int, 2> ends{};
    BOOST_REQUIRE(pipe(ends.data()) == 0);
    BOOST_TEST(written(ends[1], ends[0]) == "end");

    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0) {
        BOOST_TEST_MESSAGE("This machine has no terminals.");
        return;
    }
    BOOST_REQUIRE((grantpt(terminal) == 0 && unlockpt(terminal) == 0));
    const std::string text = written(open(ptsname(terminal), O_WRONLY | O_NOCTTY), terminal);
#ifdef BOOST_EFCM_NO_EXTENSIONS // plain C++ cannot tell a terminal
    BOOST_TEST(text == "end");
#else
    BOOST_TEST(has(text, "\r50%, about "));
    BOOST_TEST(has(text, "    \rend"));
#endif
}

BOOST_AUTO_TEST_CASE(the_time_left_is_in_proportion) {
    BOOST_TEST(detail::progress_text(0.25, 10) == "25%, about 30 s left");
    BOOST_TEST(detail::progress_text(0.1, 100) == "10%, about 15 min left");
    BOOST_TEST(detail::progress_text(0.5, 7200) == "50%, about 2 h left");
    BOOST_TEST(refused("finite run", [] { progress(0, infinite); }));
}

BOOST_AUTO_TEST_SUITE_END()
