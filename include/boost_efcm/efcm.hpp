// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EFCM_HPP
#define BOOST_EFCM_EFCM_HPP

/// Exponential Fourier collocation methods for Boost.Odeint. This header brings in all that needs
/// only Boost and Eigen; FFTW and MPI have theirs in <boost_efcm/external/>.

#include <boost_efcm/basis/moments.hpp>
#include <boost_efcm/basis/quadrature.hpp>
#include <boost_efcm/operator/diagonal.hpp>
#include <boost_efcm/operator/each_column.hpp>
#include <boost_efcm/operator/matrix_free.hpp>
#include <boost_efcm/operator/sylvester.hpp>
#include <boost_efcm/stepper/adaptive.hpp>
#include <boost_efcm/stepper/collocation_stepper.hpp>
#include <boost_efcm/stepper/consistent.hpp>
#include <boost_efcm/stepper/controlled.hpp>
#include <boost_efcm/stepper/dense_output.hpp>
#include <boost_efcm/stepper/events.hpp>
#include <boost_efcm/stepper/explicit_stepper.hpp>
#include <boost_efcm/stepper/progress.hpp>
#include <boost_efcm/system/damped.hpp>
#include <boost_efcm/system/jumps.hpp>
#include <boost_efcm/system/linearized.hpp>
#include <boost_efcm/system/second_order.hpp>
#include <boost_efcm/system/semilinear.hpp>

#ifdef BOOST_EFCM_COMPILED
#include <boost_efcm/compiled/instances.hpp>
#endif

#endif
