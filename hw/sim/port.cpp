#include "port.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>

namespace biernic {
namespace {

// The MAC's transmit FIFO, as time on the wire.
constexpr Time kBacklog = 2 * kBeatBytes * kByte;

void assign(uint32_t &flags, unsigned bit, bool value) { flags = (flags & ~(1u << bit)) | uint32_t{value} << bit; }

}  // namespace

// A function of the time alone (SplitMix64's finalizer), so that skipping cycles changes no draw.
bool Port::chance(Time now, uint32_t salt, uint32_t in_65536) const {
    if (in_65536 == 0) return false;
    uint64_t x = seed_ + (static_cast<uint64_t>(now) + 2 * index_ + salt) * 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x >> 48 < in_65536;
}

void Port::reset() {
    bytes_.clear();
    offered_ = sending_ = waiting_ = false;
}

void Port::receive(Time now) {
    while (!receiving() && next_arrival() <= now) {
        current_ = due_.pop(bytes_);
        if (current_.wire && !current_.wire->carries(current_.sent, current_.at)) bytes_.clear();
        offset_ = 0;
    }
    if (receiving() && !offered_ && !chance(now, 0, mode.pause)) offer_beat();
    assign(model_.in.valid, index_, offered_);
    if (!offered_) return;

    if (model_.out.ready >> index_ & 1) {
        offered_ = false;
        offset_ += kBeatBytes;
        if (offset_ >= bytes_.size()) bytes_.clear();
    } else {
        refusals++;
    }
}

// Bytes past the end of a frame keep what they held, which the core must ignore.
void Port::offer_beat() {
    const size_t size = std::min<size_t>(kBeatBytes, bytes_.size() - offset_);
    const bool last = offset_ + size == bytes_.size();
    uint64_t keep = ~uint64_t{0} >> (kBeatBytes - size);
    if (current_.flaw == kKeepGap && offset_ == 0) keep &= ~(uint64_t{1} << (size - 1) / 2);

    std::memcpy(model_.in_data + kBeatBytes * index_, bytes_.data() + offset_, size);
    std::memcpy(model_.in_keep + sizeof keep * index_, &keep, sizeof keep);
    assign(model_.in.last, index_, last);
    assign(model_.in.error, index_, last && current_.flaw == kMacError);
    if (index_ == model_.ports - 1) model_.in.dest = current_.dest;
    offered_ = true;
}

bool Port::transmit(Time now) {
    if (!(model_.out.valid >> index_ & 1)) {
        if (waiting_) throw std::runtime_error("the core withdrew a beat on port " + std::to_string(index_));
        return false;
    }
    const bool ready = !(mode.paced && wire_free_ > now + kBacklog) && !chance(now, 1, mode.stall);
    assign(model_.in.ready, index_, ready);

    const uint8_t *data = model_.out_data + kBeatBytes * index_;
    const bool last = model_.out.last >> index_ & 1;
    uint64_t keep;
    std::memcpy(&keep, model_.out_keep + sizeof keep * index_, sizeof keep);
    check_beat(data, keep, last, ready);
    if (!ready) return false;

    const unsigned size = kBeatBytes - __builtin_clzll(keep);
    wire_free_ = mode.paced ? std::max(wire_free_, now) : now;
    if (!sending_) {
        departure.first_beat = now;
        departure.start = wire_free_;
        departure.id = model_.out.id;
        departure.bytes.clear();
    }
    departure.bytes.insert(departure.bytes.end(), data, data + size);
    wire_free_ += mode.paced ? (size + (last ? kOverhead : 0)) * kByte : kCycle;
    departure.end = wire_free_;
    sending_ = !last;
    return last;
}

// Holds the core to AXI4-Stream, and to a tkeep without gaps.
void Port::check_beat(const uint8_t *data, uint64_t keep, bool last, bool taken) {
    if (keep == 0 || (keep & (keep + 1)) != 0 || (!last && ~keep != 0)) {
        throw std::runtime_error("the core sent a beat with a gap on port " + std::to_string(index_));
    }
    if (waiting_ && (keep != waiting_keep_ || last != waiting_last_ || std::memcmp(data, waiting_data_.data(), kBeatBytes))) {
        throw std::runtime_error("the core changed a waiting beat on port " + std::to_string(index_));
    }
    waiting_ = !taken;
    if (waiting_) {
        waiting_keep_ = keep;
        waiting_last_ = last;
        std::memcpy(waiting_data_.data(), data, kBeatBytes);
    }
}

}  // namespace biernic
