// Time, and frames on their way between routers.
#pragma once

#include <cstdint>
#include <vector>

namespace biernic {

using Time = int64_t;  // picoseconds
using Bytes = std::vector<uint8_t>;

constexpr Time kCycle = 4000;       // 250 MHz
constexpr Time kTick = 1000000;     // 1 µs
constexpr Time kByte = 80;          // 100 Gb/s
constexpr unsigned kOverhead = 24;  // FCS, preamble and gap, in bytes

// One direction of a link.
struct Wire {
    unsigned router, port;  // where it ends
    Time delay;
    uint64_t only_to;  // on a shared port, the VLAN and MAC whose frames it takes; else 0
    bool up = true;
    Time cut_at = -1, mended_at = -1;

    bool carries(Time from, Time to) const { return cut_at < 0 || to <= cut_at || (up && from >= mended_at); }
};

enum Flaw : uint32_t { kSound = 0, kMacError = 1, kKeepGap = 2 };

// When and how a frame is due at a port.
struct Arrival {
    Time at;
    uint64_t serial;  // orders those of one time
    const Wire *wire;  // null if it was injected
    Time sent;
    uint32_t dest;
    Flaw flaw;
};

// A frame that has left a core.
struct Departure {
    Time first_beat;  // when the port took it
    Time start, end;  // on the wire
    uint32_t id;
    Bytes bytes;
};

}  // namespace biernic
