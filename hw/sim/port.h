// A MAC on one of a core's ports: it stores a frame, then feeds it in; and it takes frames at the wire's pace.
#pragma once

#include <array>
#include <cstddef>

#include "arrivals.h"
#include "model.h"

namespace biernic {

struct PortMode {
    bool paced = true;     // else it takes a beat in every cycle
    uint32_t stall = 0;    // chance in 65,536 that tready is low in a cycle
    uint32_t pause = 0;    // chance in 65,536 that a beat is held back for a cycle
    uint32_t capture = 0;  // bytes of each departure to report; 0 for no report
};

class Port {
  public:
    Port(Model &model, unsigned index, uint64_t seed) : model_(model), index_(index), seed_(seed) {}

    void expect(const Arrival &arrival, const Bytes &bytes) { due_.push(arrival, bytes); }
    Time next_arrival() const { return due_.next(); }
    bool receiving() const { return !bytes_.empty(); }
    void reset();

    // Each drives the inputs for the clock edge at `now`, and accounts for the handshake on that edge.
    void receive(Time now);
    bool transmit(Time now);  // true if `departure` is now whole

    PortMode mode;
    Departure departure{};
    std::vector<unsigned> wires;
    uint64_t refusals = 0;  // cycles in which the core left an offered beat waiting

  private:
    bool chance(Time now, uint32_t salt, uint32_t in_65536) const;
    void offer_beat();
    void check_beat(const uint8_t *data, uint64_t keep, bool last, bool taken);

    Model &model_;
    const unsigned index_;
    const uint64_t seed_;

    Arrivals due_;
    Arrival current_{};
    Bytes bytes_;  // of the current frame; empty between frames
    size_t offset_ = 0;
    bool offered_ = false;

    bool sending_ = false, waiting_ = false, waiting_last_ = false;
    uint64_t waiting_keep_ = 0;
    std::array<uint8_t, kBeatBytes> waiting_data_{};
    Time wire_free_ = 0;
};

}  // namespace biernic
