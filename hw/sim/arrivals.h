// The frames that are due at a port, soonest first. Most are announced in that order. Those lie end to end in a few
// blocks, and need neither sorting nor memory of their own.
#pragma once

#include <algorithm>
#include <cstring>
#include <deque>
#include <tuple>

#include "frame.h"

namespace biernic {

class Arrivals {
  public:
    void push(const Arrival &arrival, const Bytes &bytes) {
        next_ = std::min(next_, arrival.at);
        if (!in_order_.empty() && !later(arrival, last_)) {
            heap_.push_back({arrival, bytes});
            return std::push_heap(heap_.begin(), heap_.end(), later);
        }
        const Header header{arrival, bytes.size()};
        const auto *raw = reinterpret_cast<const uint8_t *>(&header);
        Bytes &block = block_with_room(sizeof header + bytes.size());
        block.insert(block.end(), raw, raw + sizeof header);
        block.insert(block.end(), bytes.begin(), bytes.end());
        last_ = arrival;
    }

    Time next() const { return next_; }  // INT64_MAX if there is none

    // Whatever is in the heap is due before the last of the others.
    Arrival pop(Bytes &bytes) {
        const Arrival arrival = heap_.empty() || later(heap_.front(), first()) ? pop_in_order(bytes) : pop_heap(bytes);
        next_ = in_order_.empty() ? INT64_MAX : first().at;
        if (!heap_.empty()) next_ = std::min(next_, heap_.front().at);
        return arrival;
    }

  private:
    struct Header : Arrival {
        size_t length;
    };
    struct Early : Arrival {
        Bytes bytes;
    };

    static bool later(const Arrival &a, const Arrival &b) { return std::tie(a.at, a.serial) > std::tie(b.at, b.serial); }

    // Blocks grow with the backlog, so that a quiet port takes little memory.
    Bytes &block_with_room(size_t room) {
        if (in_order_.empty() || in_order_.back().capacity() - in_order_.back().size() < room) {
            const size_t size = std::max(room, std::min(in_order_.size(), size_t{16}) * 4096);
            in_order_.emplace_back().reserve(size);
        }
        return in_order_.back();
    }

    Header first() const {
        Header header;
        std::memcpy(&header, &in_order_.front()[taken_], sizeof header);
        return header;
    }

    Arrival pop_in_order(Bytes &bytes) {
        const Header header = first();
        const Bytes &block = in_order_.front();
        const uint8_t *frame = &block[taken_] + sizeof header;
        bytes.assign(frame, frame + header.length);
        taken_ += sizeof header + header.length;
        // The next frames were written long ago, and have left the cache.
        for (size_t at = taken_; at < std::min(taken_ + 512, block.size()); at += 64) __builtin_prefetch(&block[at]);
        if (taken_ == block.size()) {
            in_order_.pop_front();
            taken_ = 0;
        }
        return header;
    }

    Arrival pop_heap(Bytes &bytes) {
        std::pop_heap(heap_.begin(), heap_.end(), later);
        const Arrival arrival = heap_.back();
        bytes = std::move(heap_.back().bytes);
        heap_.pop_back();
        return arrival;
    }

    std::deque<Bytes> in_order_;  // in each block a Header, its frame, and so on
    size_t taken_ = 0;            // of the first block
    Arrival last_{};
    std::vector<Early> heap_;
    Time next_ = INT64_MAX;
};

}  // namespace biernic
