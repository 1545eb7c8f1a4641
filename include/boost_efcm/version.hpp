// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_VERSION_HPP
#define BOOST_EFCM_VERSION_HPP

/// 100000 major + 100 minor + patch, as BOOST_VERSION is. CMake reads its version from here.
#define BOOST_EFCM_VERSION 100200

#endif
