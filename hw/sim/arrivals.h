// The frames that are due at a port, soonest first. Most are announced in that order, and need no sorting.
#pragma once

#include <algorithm>
#include <deque>
#include <tuple>

#include "frame.h"

namespace biernic {

class Arrivals {
  public:
    void push(Arrival arrival) {
        next_ = std::min(next_, arrival.at);
        if (in_order_.empty() || later(arrival, in_order_.back())) return in_order_.push_back(std::move(arrival));
        heap_.push_back(std::move(arrival));
        std::push_heap(heap_.begin(), heap_.end(), later);
    }

    Time next() const { return next_; }  // INT64_MAX if there is none

    // Whatever is in the heap is due before the last of the others.
    Arrival pop() {
        Arrival arrival;
        if (heap_.empty() || later(heap_.front(), in_order_.front())) {
            arrival = std::move(in_order_.front());
            in_order_.pop_front();
        } else {
            std::pop_heap(heap_.begin(), heap_.end(), later);
            arrival = std::move(heap_.back());
            heap_.pop_back();
        }
        next_ = INT64_MAX;
        if (!in_order_.empty()) {
            next_ = in_order_.front().at;
            __builtin_prefetch(in_order_.front().bytes.data());
            __builtin_prefetch(&in_order_.front().bytes.back());
        }
        if (!heap_.empty()) next_ = std::min(next_, heap_.front().at);
        return arrival;
    }

  private:
    static bool later(const Arrival &a, const Arrival &b) { return std::tie(a.at, a.serial) > std::tie(b.at, b.serial); }

    std::deque<Arrival> in_order_;
    std::vector<Arrival> heap_;
    Time next_ = INT64_MAX;
};

}  // namespace biernic
