// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EFCM_HPP
#define BOOST_EFCM_EFCM_HPP

/// Exponential Fourier collocation methods for Boost.Odeint. This header brings in all that needs
/// only Boost and Eigen; FFTW and MPI have theirs in <boost_efcm/external/>.

#include <boost_efcm/math/phi/moments.hpp>
#include <boost_efcm/math/quadrature/quadrature.hpp>
#include <boost_efcm/odeint/adaptive.hpp>
#include <boost_efcm/odeint/collocation_stepper.hpp>
#include <boost_efcm/odeint/consistent.hpp>
#include <boost_efcm/odeint/controlled.hpp>
#include <boost_efcm/odeint/dense_output.hpp>
#include <boost_efcm/odeint/derivatives/adjoint.hpp>
#include <boost_efcm/odeint/derivatives/sensitivities.hpp>
#include <boost_efcm/odeint/derivatives/trajectory.hpp>
#include <boost_efcm/odeint/events/events.hpp>
#include <boost_efcm/odeint/explicit_stepper.hpp>
#include <boost_efcm/odeint/progress.hpp>
#include <boost_efcm/problem/operator/diagonal.hpp>
#include <boost_efcm/problem/operator/each_column.hpp>
#include <boost_efcm/problem/operator/matrix_free.hpp>
#include <boost_efcm/problem/operator/sylvester.hpp>
#include <boost_efcm/problem/system/damped.hpp>
#include <boost_efcm/problem/system/jumps.hpp>
#include <boost_efcm/problem/system/linearized.hpp>
#include <boost_efcm/problem/system/second_order.hpp>
#include <boost_efcm/problem/system/semilinear.hpp>
#include <boost_efcm/version.hpp>

#ifdef BOOST_EFCM_COMPILED
#include <boost_efcm/compiled/instances.hpp>
#endif

#endif
