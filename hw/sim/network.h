// Routers and wires on one clock. A router's cycles are skipped while its core says that it is idle,
// until a frame comes or one of the core's timers ends.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <queue>

#include "bus.h"
#include "crew.h"
#include "port.h"

namespace biernic {

struct Router {
    Router(std::unique_ptr<Model> core, uint64_t seed);
    void reset();
    bool idle() const;
    Time next_arrival() const;
    Time next_timer(Time now) const;

    std::unique_ptr<Model> model;
    Bus bus;
    std::vector<Port> ports;
    bool awake = false, halted = false;
    Time alarm = INT64_MAX;  // when it is next woken, if it sleeps
    Time busy_until = 0;     // a change of a link signal takes some cycles to show in `idle`
    Time trace_from = 0, trace_until = 0;
};

class Network {
  public:
    // Gets each departure from a port that captures, with the wire that took it, or -1.
    using Observer = std::function<void(unsigned router, unsigned port, int wire, const Departure &)>;

    Network(uint64_t seed, bool every_cycle, unsigned threads, Observer observer)
        : seed_(seed), every_cycle_(every_cycle), observer_(std::move(observer)), crew_(threads) {}

    void add_router(ModelFactory factory);
    void add_wire(unsigned router, unsigned port, const Wire &wire);
    void set_wire(unsigned wire, bool up);
    void set_link(unsigned router, unsigned port, bool up);
    void deliver(unsigned router, unsigned port, Arrival arrival, const Bytes &bytes);
    void wake(unsigned router);
    void trace(unsigned router, const std::string &path, Time from, Time until);
    void flush_traces();

    void run_until(Time end);
    bool run_until_idle(Time end);  // false if `end` came first
    void finish_accesses(unsigned router);

    Router &router(unsigned index) { return routers_.at(index); }
    Time now() const { return now_; }
    uint64_t cycles_simulated() const { return cycles_; }

  private:
    void step(Time end);
    void drive(unsigned index);
    void forward(unsigned router, unsigned port);
    void set_alarm(unsigned router, Time at);

    const uint64_t seed_;
    const bool every_cycle_;
    const Observer observer_;
    std::deque<Router> routers_;
    std::deque<Wire> wires_;
    std::vector<unsigned> awake_, traced_;
    using Alarm = std::pair<Time, unsigned>;
    std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> alarms_;
    Time now_ = 0;  // of the next clock edge
    uint64_t serial_ = 0, cycles_ = 0;
    std::vector<Model *> driven_;  // those that await this cycle's edge
    Crew crew_;
};

}  // namespace biernic
