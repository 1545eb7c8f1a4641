// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_SPACE_HPP
#define BOOST_EFCM_CORE_SPACE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/processes.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/core/statistics.hpp>
#include <boost_efcm/core/weighted_norm.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Names a vector in a space. The first is the caller's state, which is only read.
enum class vector_id : int { initial, zero_state, zero_stage };

/// A stage is what g reads and writes: a whole state, or for q'' + K q = f one as long as q.
enum class extent { state, stage };

/// The most vectors in one sum.
inline constexpr index max_summands = 36;
/// The most that are measured in one pass.
inline constexpr index most_measured = 4;

/// Holds a vector of a type that the numerics do not know.
template <class Real>
struct cell {
    virtual ~cell() = default;
    /// Finds the entries anew.
    virtual void locate() {}

    void* object = nullptr;
    Real* reals = nullptr; ///< null unless the entries lie in one array
    index length = 0;      ///< in reals
    bool is_half = false;
    /// Whether the entries must be located before each write, as they may be copied on write.
    bool is_shy = false;
};

/// Stands for no bound on a length, and for a cost that is past paying.
inline constexpr double boundless = 1e300;
/// The bound on a frequency or an eigenvalue of which nothing is known. Times a step it is finite.
inline constexpr double unknown_rate = 1e100;

/// What the solvers of the linear part report to the method that runs them. Costs are in loops
/// over a state.
struct linear_report {
    /// That of the solvers with no table in this run, and the power of the step size like which it
    /// last grew.
    double cost = 0;
    double growth = 0;
    /// After so much of it, the solver is to be chosen anew.
    double review_at = boundless;
    /// The longest step that the solver serves, and the work of setting up one for longer steps.
    double longest = boundless;
    double beyond = 0;
    /// A bound on the frequencies at which A oscillates, where they know a better one than A does.
    double frequency = unknown_rate;
    /// Where A is solved by a series: its radius, and the work of a product.
    double radius = unknown_rate;
    double product = 0;
};

/// For how long the rounding of a penalty has acted on the state: through a tie, and a load.
struct penalty_spans {
    double tied = 0;
    double loaded = 0;
};

/// The vectors of a stepper, and the arithmetic on them. They are states of the user's type, so g
/// works on them in place, but all that lies between the stepper and g sees only their ids, and
/// is compiled once for each type of real number.
///
/// Every member that returns a value gives the same one on all processes that share the state.
template <class Real>
class space {
public:
    /// `half` is empty unless the equation is of second order. They are the models of all other
    /// vectors, and are to be zero.
    space(boxed<cell<Real>> whole, boxed<cell<Real>> half, peers<Real> processes, thread_team team)
        : m_order(half ? 2 : 1), m_peers(std::move(processes)), m_threads(team) {
        m_cells.reserve(32);
        m_cells.push_back(boxed<cell<Real>>::template make<cell<Real>>());
        m_cells.push_back(std::move(whole));
        m_cells.push_back(std::move(half));
    }

    virtual ~space() = default;

    /// out = sum_j w_j x_j. `out` may be x_0.
    virtual void combine(vector_id out, index count, const Real* w, const vector_id* x) = 0;
    /// change = max(change, |a - b|), entry by entry; or just |a - b|, the `first` time.
    virtual void track(vector_id change, vector_id a, vector_id b, bool first) = 0;
    /// The sizes of up to `most_measured` differences d between vectors like a and b. Where there
    /// are `abs_shares` or `rel_shares`, each entry has its share of that tolerance. All may count
    /// as not finite if one is not.
    virtual void measure_each(index count, const vector_id* d, vector_id a, vector_id b,
                              const Real& abs, const Real& rel, weighted_norm<Real>* found) = 0;
    /// The maximum norm, or infinity if an entry is not finite.
    virtual Real norm(vector_id x) = 0;
    virtual bool finite(vector_id x) = 0;
    virtual bool equal(vector_id a, vector_id b) = 0;

    /// The number of entries that have a sign and a fixed place; zero unless all do.
    virtual index signed_entries() = 0;
    /// Those of x in one array, which is `room` if they have none of their own.
    virtual const Real* gather(vector_id x, std::vector<Real>& /*room*/) { return read(x); }
    /// Multiplies those at some places, which rise, by a factor.
    virtual void scale_entries(vector_id x, const std::vector<index>& places, const Real& factor) {
        for (const index i : places) {
            write(x)[i] = factor * write(x)[i] + 0; // never -0
        }
    }

    /// That of one.
    weighted_norm<Real> measure(vector_id d, vector_id a, vector_id b, const Real& abs,
                                const Real& rel) {
        weighted_norm<Real> found;
        measure_each(1, &d, a, b, abs, rel, &found);
        return found;
    }

    /// out = a x + b y
    void mix(vector_id out, const Real& a, vector_id x, const Real& b, vector_id y) {
        combine(out, 2, std::array<Real, 2>{a, b}.data(), std::array<vector_id, 2>{x, y}.data());
    }

    /// out = a x. A stage takes the first part of a state.
    void scale(vector_id out, const Real& a, vector_id x) { combine(out, 1, &a, &x); }
    void copy(vector_id out, vector_id x) { scale(out, Real(1), x); }
    void clear(vector_id x) { copy(x, zero(at(x).is_half ? extent::stage : extent::state)); }

    /// Sets `rhs` to what the value g adds to u'.
    void as_rhs(vector_id rhs, vector_id g) {
        if (m_order == 1) {
            return copy(rhs, g);
        }
        std::copy_n(read(g), length(g), std::fill_n(write(rhs), length(g), Real(0)));
    }

    vector_id zero(extent kind) const {
        return m_order == 2 && kind == extent::stage ? vector_id::zero_stage
                                                     : vector_id::zero_state;
    }

    /// A vector that nothing else uses, with any entries.
    EIGEN_ALWAYS_INLINE vector_id take(extent kind) {
        const vector_id model = zero(kind);
        std::vector<vector_id>& unused = m_unused[model == vector_id::zero_stage];
        if (unused.empty()) {
            return make_like(model);
        }
        const vector_id found = unused.back();
        unused.pop_back();
        return found;
    }

    void give_back(vector_id x) { m_unused[at(x).is_half].push_back(x); }

    /// Takes back every vector that was made after `last`.
    void reclaim_after(vector_id last) {
        m_unused[0].clear();
        m_unused[1].clear();
        for (auto i = static_cast<std::size_t>(last) + 1; i < m_cells.size(); ++i) {
            give_back(static_cast<vector_id>(i));
        }
        work.reset();
    }

    cell<Real>& at(vector_id x) const { return *m_cells[static_cast<std::size_t>(x)]; }
    index length(vector_id x) const { return at(x).length; }

    /// The reals of a vector in one array, as `T`s.
    template <class T = Real>
    const T* read(vector_id x) const {
        return reinterpret_cast<const T*>(at(x).reals);
    }

    template <class T = Real>
    T* write(vector_id x) {
        cell<Real>& held = at(x);
        if (held.is_shy) {
            held.locate();
        }
        return reinterpret_cast<T*>(held.reals);
    }

    /// The shares of the tolerances that real i has, where the entries lie in one array. Those of a
    /// complex entry stand in its real part.
    Real abs_share(index i) const {
        return abs_shares ? read(*abs_shares)[i & -entry_width] : Real(1);
    }
    Real rel_share(index i) const {
        return rel_shares ? read(*rel_shares)[i & -entry_width] : Real(1);
    }

    /// The largest entry of x, where each is measured by its share of the absolute tolerance. The
    /// entries have signs, or lie in one array.
    Real norm_in_shares(vector_id x) {
        if (!abs_shares) {
            return norm(x);
        }
        std::array<std::vector<Real>, 2> room;
        const Real* entries = gather(x, room[0]);
        const Real* shares = gather(*abs_shares, room[1]);
        Real found = 0;
        for (index i = 0, n = (std::max)(length(x), signed_entries()); i < n; ++i) {
            const Real& share = shares[i & -entry_width];
            found = share > 0 ? larger<Real>(found, magnitude(entries[i]) / share) : found;
        }
        m_peers.maximum(&found, 1);
        return found;
    }

    /// That of the equation.
    int order() const { return m_order; }
    const peers<Real>& processes() const { return m_peers; }
    thread_team threads() const { return m_threads; }

    /// The work space that all propagators share, and whose problem it last held.
    std::any work;
    const void* worker = nullptr;
    /// Where the numerics count what they do.
    step_statistics* statistics = nullptr;
    linear_report report;
    penalty_spans penalties;
    std::optional<vector_id> abs_shares;
    std::optional<vector_id> rel_shares;
    /// The reals in an entry.
    index entry_width = 1;

private:
    vector_id make_like(vector_id model) {
        boxed<cell<Real>> made = m_cells[static_cast<std::size_t>(model)];
        made->is_half = model == vector_id::zero_stage;
        m_cells.push_back(std::move(made));
        // So giving back allocates nothing.
        m_unused[model == vector_id::zero_stage].reserve(m_cells.capacity());
        return static_cast<vector_id>(m_cells.size() - 1);
    }

    int m_order;
    peers<Real> m_peers;
    thread_team m_threads;
    std::vector<boxed<cell<Real>>> m_cells;
    std::array<std::vector<vector_id>, 2> m_unused; // whole ones, and halves
};

/// A vector that is taken from a space for one scope.
template <class Real>
class scratch {
public:
    scratch(space<Real>& owner, extent kind) : m_owner(owner), m_id(owner.take(kind)) {}
    scratch(const scratch&) = delete;
    scratch& operator=(const scratch&) = delete;
    ~scratch() { m_owner.give_back(m_id); }

    operator vector_id() const { return m_id; }
    void trade(vector_id& other) { std::swap(m_id, other); }

private:
    space<Real>& m_owner;
    vector_id m_id;
};

/// Several such.
template <class Real, std::size_t Count>
class scratches {
public:
    scratches(space<Real>& owner, extent kind) : m_owner(owner) {
        for (vector_id& x : m_ids) {
            x = owner.take(kind);
        }
    }
    scratches(const scratches&) = delete;
    scratches& operator=(const scratches&) = delete;
    ~scratches() {
        for (const vector_id x : m_ids) {
            m_owner.give_back(x);
        }
    }

    const std::array<vector_id, Count>& ids() const { return m_ids; }

private:
    space<Real>& m_owner;
    std::array<vector_id, Count> m_ids;
};

} // namespace boost_efcm::detail

#endif
