// What the harness knows of a Verilated wrapper. Each shell's file maps this to its own ports.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "verilated.h"

constexpr unsigned kBeatBytes = 64;

struct Beat {
    bool valid = false, last = false;
    uint64_t keep = 0;
    uint64_t user = 0;  // the low bits of all that a shell sends beside the data
    uint8_t data[kBeatBytes] = {};

    bool operator==(const Beat &o) const {
        return valid == o.valid && last == o.last && keep == o.keep && user == o.user &&
               std::memcmp(data, o.data, kBeatBytes) == 0;
    }
};

struct Stream {
    Beat beat;
    bool ready = false;
};

struct Axil {
    bool awvalid, wvalid, bready, arvalid, rready;
    uint32_t awaddr, wdata, wstrb, araddr;

    bool awready, wready, bvalid, arready, rvalid;
    uint32_t bresp, rdata;
};

class Shell {
  public:
    virtual ~Shell() = default;

    // Applies the inputs, samples the outputs as they stand before the edge, and then raises the clocks named.
    virtual void edge(bool stream_clock, bool bus_clock) = 0;

    // With n ports, streams 0 to n - 1 are the wires', and the next n the host's. Corundum has n more outputs,
    // on which each transmit completion is a frame of one byte whose `user` is the tag.
    std::vector<Stream> in, out;
    Axil bus{};
    bool reset = false, core_reset = false, reset_done = false;
};

std::unique_ptr<Shell> make_shell(VerilatedContext *context);

// These reach a field of any Verilated signal, however wide.
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "signals are used as bytes");

template <class Signal>
uint8_t *bytes(Signal &signal) {
    return reinterpret_cast<uint8_t *>(&signal);
}

template <class Signal>
void put(Signal &signal, unsigned index, unsigned width, uint64_t value) {
    for (unsigned bit = index * width; width-- > 0; bit++, value >>= 1) {
        uint8_t &byte = bytes(signal)[bit / 8];
        byte = static_cast<uint8_t>((byte & ~(1u << bit % 8)) | (value & 1) << bit % 8);
    }
}

// Bits beyond the 64th are folded in, so that a test still sees any that is set.
template <class Signal>
uint64_t get(Signal &signal, unsigned index, unsigned width) {
    uint64_t value = 0;
    for (unsigned i = 0, bit = index * width; i < width; i++, bit++) {
        value |= uint64_t{(bytes(signal)[bit / 8] >> bit % 8 & 1u)} << i % 64;
    }
    return value;
}

// The signals of a stream and of AXI-Lite, which the shells name alike but for a prefix.
#define DRIVE_STREAM(prefix, port, beat)                                                   \
    do {                                                                                   \
        put(prefix##_tvalid, port, 1, (beat).valid);                                       \
        put(prefix##_tlast, port, 1, (beat).last);                                         \
        std::memcpy(bytes(prefix##_tkeep) + 8 * (port), &(beat).keep, 8);                  \
        std::memcpy(bytes(prefix##_tdata) + kBeatBytes * (port), (beat).data, kBeatBytes); \
    } while (false)

#define SAMPLE_STREAM(prefix, port, beat)                                                  \
    do {                                                                                   \
        (beat).valid = get(prefix##_tvalid, port, 1);                                      \
        (beat).last = get(prefix##_tlast, port, 1);                                        \
        std::memcpy(&(beat).keep, bytes(prefix##_tkeep) + 8 * (port), 8);                  \
        std::memcpy((beat).data, bytes(prefix##_tdata) + kBeatBytes * (port), kBeatBytes); \
    } while (false)

#define DRIVE_AXIL(prefix, bus)           \
    do {                                  \
        prefix##_awvalid = (bus).awvalid; \
        prefix##_awaddr = (bus).awaddr;   \
        prefix##_wvalid = (bus).wvalid;   \
        prefix##_wdata = (bus).wdata;     \
        prefix##_bready = (bus).bready;   \
        prefix##_arvalid = (bus).arvalid; \
        prefix##_araddr = (bus).araddr;   \
        prefix##_rready = (bus).rready;   \
    } while (false)

#define SAMPLE_AXIL(prefix, bus)          \
    do {                                  \
        (bus).awready = prefix##_awready; \
        (bus).wready = prefix##_wready;   \
        (bus).bvalid = prefix##_bvalid;   \
        (bus).bresp = prefix##_bresp;     \
        (bus).arready = prefix##_arready; \
        (bus).rvalid = prefix##_rvalid;   \
        (bus).rdata = prefix##_rdata;     \
    } while (false)
