// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_TUNING_HPP
#define BOOST_EFCM_STEP_TUNING_HPP

namespace boost_efcm::detail::tuned {

// Every number by which the control chooses, with its reason. Work is in the unit of cycles.hpp.

// The controller.

/// The error that a step aims at, in tolerances: low enough that few are rejected.
inline constexpr double target = 0.35;
/// A step size is kept while the next error should stay below this.
inline constexpr double tolerable = 0.9;

/// The steps whose errors the tolerance leaves room for. In a shorter run each may err more.
inline constexpr double room_in_steps = 100;

/// The most by which a step grows or shrinks, as an estimate is not believed further.
inline constexpr double most_change = 8;
/// The most by which it grows even where the solution is seen to be far smoother than it.
inline constexpr double most_growth = 1024;
/// The most bits by which the error is foreseen to rise and to fall, from its last two values.
inline constexpr double most_rise = 6;
inline constexpr double most_fall = 1;
/// Errors this many bits below the target show no trend.
inline constexpr double faint_room = 6;
/// The ceiling, as a share of a stiff step that was rejected. One that fails is halved.
inline constexpr double ceiling = 0.75;
/// The share by which the ceiling rises in the first step after it is set.
inline constexpr double recovery = 0.02;
/// That share grows by this factor with each step, in case the cause has passed.
inline constexpr double recovery_growth = 1.2;
/// A step that cannot be solved is halved so many times, and then shrinks by the most.
inline constexpr int halvings = 2;
/// Attempts in a row after which no step will do: they span ninety decades.
inline constexpr int most_rejections = 100;
/// Steps that t cannot tell from none, with no progress between. No transient needs as many.
inline constexpr int most_unseen_steps = 10000;
/// The share of its age by which a run must go on for that. One that chatters about a pole does
/// not.
inline constexpr double progress = 1e-3;

// The selector.

/// The share of the work that a new step size or order must promise to save, as the model errs.
inline constexpr double least_gain = 0.08;
/// The steps for which a new plan is expected to last at least.
inline constexpr double horizon = 4;
/// A run is expected to go on for this many times the steps that it has had.
inline constexpr double outlook = 2;
/// A run that A holds down is expected to go on for this many times as long, since it may be of any
/// length.
inline constexpr double stiff_outlook = 8;
/// A step has been cut short by the caller if it is under this share of the plan.
inline constexpr double cut = 0.99;
/// The work between two searches for a better plan, so that searching is a small part of all.
inline constexpr double review_work = 20000;
/// The most steps between two reviews. The wait doubles while reviews bring nothing.
inline constexpr double most_wait = 64;
/// A review comes early once the last steps could have doubled twice, and once more for so many
/// steps of the wait.
inline constexpr double wait_for_doubling = 16;
/// The bits by which a step may be shorter than its error allows, to save sweeps.
inline constexpr double most_descent = 2;
/// The bits that a sweep must gain. An iteration that is slower is near to failing.
inline constexpr double least_bits = 0.9;
/// So each bit that it lacks counts as this many doublings of its work.
inline constexpr double slowness_penalty = 4;
/// The largest contraction that is believed, so that the sweeps foreseen are finite.
inline constexpr double most_contraction = 0.9;
/// The least contraction that is believed. It lets a step grow a hundredfold in Newton's method.
inline constexpr double least_contraction = 1e-6;
/// The same for the factor by which Legendre coefficients fall.
inline constexpr double least_decay = 1e-4;
/// The bits that a stage less is taken to cost at least. Coefficients that fall less may be noise.
inline constexpr double least_fall = 2;
/// The most by which one bad step tells against its number of stages.
inline constexpr double most_excess = 4;
/// The bits by which a Legendre polynomial grows with each degree, when it is extrapolated a step.
inline constexpr double extrapolation_bits = 2.5;
/// A step that grows by more than this is still finding its size, and tells nothing of its method.
inline constexpr double settled_growth = 1.5;
/// So are the first steps of a method that has a choice of stages.
inline constexpr int settling_steps = 5;
/// The weight that the past keeps in the measured work of a method or an order, at each review.
inline constexpr double memory = 0.8;
/// The share of another method's work that collocation may need at best, where nothing is stiff.
inline constexpr double hope = 0.5;
/// The share that stands for a method that cannot gain: it loses its savings as fast as work is
/// done.
inline constexpr double hopeless = 2;
/// Each time that a method proves the costlier, it waits this many times longer for its next trial.
inline constexpr double back_off = 4;
/// The longest such wait, in the costs of a trial: trials then take a hundredth of the work.
inline constexpr double most_patience = 64;
/// The calls that the products of a step at rest must cost, for Radau's method to be tried.
inline constexpr double costly_rest = 100;
/// The steps that stiffness may hold down before a system too large for a Jacobian is refused.
inline constexpr int most_stiff_steps = 1000;

} // namespace boost_efcm::detail::tuned

#endif
