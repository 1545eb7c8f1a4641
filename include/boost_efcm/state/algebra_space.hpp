// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STATE_ALGEBRA_SPACE_HPP
#define BOOST_EFCM_STATE_ALGEBRA_SPACE_HPP

#include <boost_efcm/core/space.hpp>
#include <boost_efcm/state/cell.hpp>
#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/traits.hpp>

#include <boost/numeric/odeint/algebra/default_operations.hpp>

#include <algorithm>
#include <atomic>
#include <limits>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The space `Base`, with its states measured through an odeint algebra.
template <class Base, class State, class Real, class Algebra>
class measured_by : public Base {
    static constexpr bool has_entries = shows_entries<Algebra>;

public:
    template <class... Arguments>
    explicit measured_by(const Algebra& given, Arguments&&... arguments)
        : Base(std::forward<Arguments>(arguments)...), m_algebra{given} {}

    void measure_each(index count, const vector_id* d, vector_id a, vector_id b, const Real& abs,
                      const Real& rel, weighted_norm<Real>* found) override {
        if constexpr (!std::is_abstract_v<Base>) { // the algebra knows nothing of half a state
            if (this->at(d[0]).is_half) {
                return Base::measure_each(count, d, a, b, abs, rel, found);
            }
        }
        std::transform(d, d + count, found,
                       [&](vector_id x) { return measure_one(x, a, b, abs, rel); });
    }

    weighted_norm<Real> measure_one(vector_id d, vector_id a, vector_id b, const Real& abs,
                                    const Real& rel) {
        const Real change = norm(d);
        const Real largest = (std::max)(norm(a), norm(b));
        if (!is_finite(change) || !is_finite(largest)) {
            return weighted_norm<Real>::not_finite();
        }
        weighted_norm<Real> found;
        found.include(change, largest, abs, rel);
        if constexpr (has_entries) {
            const scratch<Real> ratios(*this, extent::state);
            m_algebra.for_each3(get(ratios), see(a), see(b),
                                [](auto& out, const auto& ai, const auto& bi) {
                                    out = size(ai) > size(bi) ? ai : bi;
                                });
            if (this->rel_shares) {
                m_algebra.for_each2(get(ratios), see(*this->rel_shares),
                                    [](auto& out, const auto& share) {
                                        set_size(out, share, size(out) * size(share));
                                    });
            }
            const auto set_ratio = [rel](auto& out, const auto& di, const Real& least) {
                weighted_norm<Real> entry;
                entry.include(size(di), size(out), least, rel);
                set_size(out, di, (std::min)(entry.ratio, Real(1e30)));
            };
            if (this->abs_shares) {
                m_algebra.for_each3(get(ratios), see(d), see(*this->abs_shares),
                                    [&](auto& out, const auto& di, const auto& share) {
                                        set_ratio(out, di, abs * size(share));
                                    });
            } else {
                m_algebra.for_each2(get(ratios), see(d),
                                    [&](auto& out, const auto& di) { set_ratio(out, di, abs); });
            }
            found.ratio = norm_of_sizes(get(ratios));
        }
        return found;
    }

    Real norm(vector_id x) override {
        if constexpr (!std::is_abstract_v<Base>) {
            if (this->at(x).is_half) {
                return Base::norm(x);
            }
        }
        if constexpr (has_entries) { // odeint's norms drop a NaN
            const scratch<Real> sizes(*this, extent::state);
            std::atomic<bool> is_all_finite{true};
            m_algebra.for_each2(get(sizes), see(x), [&](auto& out, const auto& entry) {
                const Real one = size(entry);
                if (is_finite(one)) {
                    set_size(out, entry, one);
                } else {
                    is_all_finite = false;
                    set_spoiled(out);
                }
            });
            const Real largest = norm_of_sizes(get(sizes));
            return is_all_finite ? largest : unbounded<Real>();
        } else {
            return size(scalar_cast<Real>(m_algebra.outer.norm_inf(see(x))));
        }
    }

    bool finite(vector_id x) override { return is_finite(norm(x)); }

    /// A user's algebra may visit entries in any order, or on processes that we know nothing of.
    index signed_entries() override { return 0; }

    deep_algebra<Algebra>& algebra() { return m_algebra; }
    State& get(vector_id x) { return state_at<State>(*this, x); }
    const State& see(vector_id x) const { return state_at<State>(*this, x); }

    /// |entry|, or infinity for a NaN.
    template <class Entry>
    static Real size(const Entry& entry) {
        using std::abs;
        Real value;
        if constexpr (!is_scalar<Entry> && can<vector_space_norm, Entry>) {
            value = scalar_cast<Real>(odeint::vector_space_norm_inf<Entry>()(entry));
        } else {
            value = static_cast<Real>(abs(entry));
        }
        return is_finite(value) ? value : unbounded<Real>();
    }

private:
    /// Gives `out` the size `wanted`, and if it is a point, the direction of `entry`.
    template <class Entry>
    static void set_size(Entry& out, [[maybe_unused]] const Entry& entry, const Real& wanted) {
        if constexpr (is_scalar<Entry>) {
            out = scalar_cast<Entry>(wanted);
        } else {
            out =
                Real(wanted / (std::max)(size(entry), (std::numeric_limits<Real>::min)())) * entry;
        }
    }

    /// A user's norm may take in other processes, which must learn of a NaN too.
    template <class Entry>
    static void set_spoiled([[maybe_unused]] Entry& out) {
        if constexpr (is_scalar<Entry>) {
            out = scalar_cast<Entry>(unbounded<Real>());
        }
    }

    /// The norms of odeint's own algebras do not compile for nested states.
    Real norm_of_sizes(State& sizes) {
        if constexpr (is_stock<Algebra>) {
            Real largest = 0;
            std::mutex guard;
            m_algebra.for_each1(sizes, [&](const auto& entry) {
                std::unique_lock<std::mutex> lock(guard, std::defer_lock);
                if constexpr (is_threaded<Algebra>) {
                    lock.lock();
                }
                largest = (std::max)(largest, size(entry));
            });
            this->processes().maximum(&largest, 1);
            return largest;
        } else {
            return scalar_cast<Real>(m_algebra.outer.norm_inf(sizes));
        }
    }

    deep_algebra<Algebra> m_algebra;
};

/// The space of any odeint state, through its Algebra and Operations.
template <class State, class Real, class Algebra, class Operations>
class algebra_space final : public measured_by<space<Real>, State, Real, Algebra> {
    using base = measured_by<space<Real>, State, Real, Algebra>;

public:
    using real_type = Real;
    using algebra_type = Algebra;
    static constexpr bool is_flat = false;

    using base::base;
    using base::get;
    using base::see;

    void combine(vector_id out, index count, const Real* w, const vector_id* x) override {
        arithmetic().for_each2(get(out), see(x[0]),
                               typename Operations::template scale_sum1<Real>(w[0]));
        for (index j = 1; j < count; ++j) {
            arithmetic().for_each3(get(out), get(out), see(x[j]), scale_sum2(Real(1), w[j]));
        }
    }

    void track(vector_id change, vector_id a, vector_id b, bool first) override {
        const scratch<Real> d(*this, extent::state);
        subtract(first ? change : vector_id(d), a, b);
        if (first) {
            return;
        }
        if constexpr (shows_entries<Algebra>) {
            this->algebra().for_each2(get(change), see(d), [](auto& largest, const auto& entry) {
                if (base::size(entry) > base::size(largest)) {
                    largest = entry;
                }
            });
        } else if (this->norm(d) > this->norm(change)) {
            get(change) = see(d);
        }
    }

    bool equal(vector_id a, vector_id b) override {
        const scratch<Real> d(*this, extent::state);
        subtract(d, a, b);
        return this->norm(d) == 0;
    }

    index signed_entries() override {
        index count = 0;
        in_order(vector_id::zero_state, [&](const Real& /*entry*/) { ++count; });
        return count;
    }

    const Real* gather(vector_id x, std::vector<Real>& room) override {
        room.clear();
        in_order(x, [&](const Real& entry) { room.push_back(entry); });
        return room.data();
    }

    void scale_entries(vector_id x, const std::vector<index>& places, const Real& factor) override {
        index i = 0;
        in_order(x, [&](Real& entry) {
            if (std::binary_search(places.begin(), places.end(), i++)) {
                entry = factor * entry + 0;
            }
        });
    }

private:
    template <class Visit>
    void in_order([[maybe_unused]] vector_id x, [[maybe_unused]] Visit visit) {
        if constexpr (is_stock<Algebra> && !is_threaded<Algebra> &&
                      std::is_same_v<typename entry_of<State>::type, Real>) {
            this->algebra().for_each1(get(x), visit);
        }
    }

    using scale_sum2 = typename Operations::template scale_sum2<Real, Real>;

    void subtract(vector_id out, vector_id a, vector_id b) {
        arithmetic().for_each3(get(out), see(a), see(b), scale_sum2(Real(1), Real(-1)));
    }

    /// A user's own operations get the elements that the algebra visits, and not their entries.
    auto& arithmetic() {
        if constexpr (shows_entries<Algebra> &&
                      std::is_same_v<Operations, odeint::default_operations>) {
            return this->algebra();
        } else {
            return this->algebra().outer;
        }
    }
};

} // namespace boost_efcm::detail

#endif
