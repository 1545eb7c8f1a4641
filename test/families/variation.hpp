// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_FAMILIES_VARIATION_HPP
#define BOOST_EFCM_TEST_FAMILIES_VARIATION_HPP

#include "families/problem.hpp"
#include "families/random.hpp"

#include <vector>

namespace families {

/// The same problem in other words: entry i becomes factor_i times itself at a new place, and t
/// becomes origin + time_unit t. Places that no entry takes rest at 1.
///
/// A complex number is one entry, and so are a q and its q'.
struct variation {
    /// It changes nothing yet.
    explicit variation(const problem& given);

    void shuffle(generator& random);

    problem apply() const;
    /// The state of the original for a state of the variation.
    vector restore(const vector& v) const;

    const problem& original;
    std::vector<index> places;
    std::vector<double> factors;
    index size;
    double time_unit = 1;
    double origin = 0;
};

} // namespace families

#endif
