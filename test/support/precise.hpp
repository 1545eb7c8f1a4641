// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_PRECISE_HPP
#define BOOST_EFCM_TEST_SUPPORT_PRECISE_HPP

#include <boost/multiprecision/cpp_bin_float.hpp>

#include <Eigen/Core>

using precise = boost::multiprecision::cpp_bin_float_50;
using precise_vec = Eigen::Matrix<precise, Eigen::Dynamic, 1>;
using precise_mat = Eigen::Matrix<precise, Eigen::Dynamic, Eigen::Dynamic>;

#endif
