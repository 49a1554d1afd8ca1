// What the harness knows of a Verilated core. Each size of core is a shared library behind this interface,
// so that one network can mix sizes.
#pragma once

#include <cstdint>
#include <string>

namespace biernic {

constexpr unsigned kBeatBytes = 64;

// Bit n of a stream's flags belongs to port n. No output depends on an input within a cycle.
struct Inputs {
    bool reset, tick;
    uint32_t now;  // microseconds
    uint32_t link;
    uint32_t valid, last, error, dest;
    uint32_t ready;
    bool write_address_valid, write_data_valid, read_valid;
    uint32_t address, data;
};

struct Outputs {
    bool idle, alarm_set;
    uint32_t alarm;
    uint32_t ready;
    uint32_t valid, last, id;
    bool write_address_ready, write_data_ready, read_ready, write_done, read_done, bus_error;
    uint32_t data;
};

class Model {
  public:
    virtual ~Model() = default;
    virtual void clock() = 0;  // on any thread

    // Waveforms, in a model that was built for them.
    virtual void open_trace(const std::string &path) = 0;
    virtual void clock_traced(int64_t rises, int64_t fell) = 0;  // when the clock does
    virtual void flush_trace() = 0;

    unsigned ports = 0;  // the host's included
    Inputs in{};
    Outputs out{};
    // For each port, 64 bytes of tdata and 8 of tkeep.
    uint8_t *in_data = nullptr, *in_keep = nullptr;
    const uint8_t *out_data = nullptr, *out_keep = nullptr;
};

// Registers and memories start with random contents, drawn from the seed.
using ModelFactory = Model *(*)(uint32_t seed);

}  // namespace biernic
