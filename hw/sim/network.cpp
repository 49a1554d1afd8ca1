#include "network.h"

#include <algorithm>

namespace biernic {
namespace {

constexpr unsigned kResetCycles = 16;

Time next_edge(Time at) { return (at + kCycle - 1) / kCycle * kCycle; }

// The VLAN, above the 48 bits of the MAC.
uint64_t destination(const Bytes &frame) {
    if (frame.size() < 16) return 0;
    uint64_t to = frame[12] == 0x81 && frame[13] == 0 ? (frame[14] & 0xf) << 8 | frame[15] : 0;
    for (size_t i = 0; i < 6; i++) to = to << 8 | frame[i];
    return to;
}

}  // namespace

Router::Router(std::unique_ptr<Model> core, uint64_t seed) : model(std::move(core)), bus(*model) {
    for (unsigned i = 0; i < model->ports; i++) ports.emplace_back(*model, i, seed);
    ports.back().mode.paced = false;
    model->in.link = (1u << (model->ports - 1)) - 1;
    reset();
}

// Takes none of the network's time.
void Router::reset() {
    const uint32_t link = model->in.link;
    model->in = {};
    model->in.link = link;
    bus.reset();
    for (Port &port : ports) port.reset();
    for (unsigned i = 0; i < 2 * kResetCycles; i++) {
        model->in.reset = i < kResetCycles;
        model->clock();
    }
}

bool Router::idle() const {
    if (halted) return true;
    return model->out.idle && !model->in.valid && !bus.busy() &&
           std::none_of(ports.begin(), ports.end(), [](const Port &port) { return port.receiving(); });
}

Time Router::next_arrival() const {
    Time next = INT64_MAX;
    for (const Port &port : ports) next = std::min(next, port.next_arrival());
    return halted ? INT64_MAX : next;
}

// When the core next needs its clock for a timer. That may be now.
Time Router::next_timer(Time now) const {
    if (halted || !model->out.alarm_set) return INT64_MAX;
    const Time tick = now / kTick;
    const int32_t ahead = static_cast<int32_t>(model->out.alarm - static_cast<uint32_t>(tick));
    return ahead > 0 ? (tick + ahead) * kTick : now;
}

void Network::add_router(ModelFactory factory) {
    const uint64_t seed = (seed_ + routers_.size() + 1) * 0xd1342543de82ef95;
    routers_.emplace_back(std::unique_ptr<Model>(factory(static_cast<uint32_t>(seed >> 32))), seed);
    wake(routers_.size() - 1);
}

void Network::add_wire(unsigned from, unsigned port, const Wire &wire) {
    router(from).ports.at(port).wires.push_back(wires_.size());
    wires_.push_back(wire);
}

void Network::set_wire(unsigned index, bool up) {
    Wire &wire = wires_.at(index);
    if (wire.up != up) (up ? wire.mended_at : wire.cut_at) = now_;
    wire.up = up;
}

void Network::set_link(unsigned index, unsigned port, bool up) {
    Router &r = router(index);
    r.model->in.link = (r.model->in.link & ~(1u << port)) | uint32_t{up} << port;
    r.busy_until = now_ + 2 * kCycle;
    wake(index);
}

void Network::deliver(unsigned index, unsigned port, Arrival arrival, const Bytes &bytes) {
    Router &r = router(index);
    if (r.halted) return;
    if (!r.awake) set_alarm(index, arrival.at);
    arrival.serial = serial_++;
    r.ports.at(port).expect(arrival, bytes);
}

void Network::wake(unsigned index) {
    Router &r = router(index);
    r.alarm = INT64_MAX;
    // Routers are clocked in a fixed order, so that frames of one time keep theirs whoever slept.
    if (!r.awake) awake_.insert(std::lower_bound(awake_.begin(), awake_.end(), index), index);
    r.awake = true;
}

void Network::trace(unsigned index, const std::string &path, Time from, Time until) {
    Router &r = router(index);
    r.model->open_trace(path);
    r.trace_from = from;
    r.trace_until = until;
    traced_.push_back(index);
    wake(index);
}

void Network::flush_traces() {
    for (const unsigned index : traced_) routers_[index].model->flush_trace();
}

void Network::set_alarm(unsigned index, Time at) {
    Router &r = routers_[index];
    if (at >= r.alarm) return;
    r.alarm = at;
    alarms_.emplace(at, index);
}

void Network::run_until(Time end) {
    while (now_ < end) step(end);
}

bool Network::run_until_idle(Time end) {
    const auto finished = [this](const Router &r) {
        return r.idle() && r.busy_until <= now_ && r.next_arrival() == INT64_MAX;
    };
    // The search starts at the router that was last found busy, which mostly still is.
    for (size_t busy = 0, seen = 0; seen < routers_.size();) {
        if (finished(routers_[busy])) {
            busy = (busy + 1) % routers_.size();
            seen++;
        } else if (now_ < end) {
            step(end);
            seen = 0;
        } else {
            return false;
        }
    }
    return true;
}

void Network::finish_accesses(unsigned index) {
    const Router &r = router(index);
    while (r.bus.busy() && !r.halted) step(INT64_MAX);
}

// Runs one clock edge, or skips to the next at which anything can happen.
void Network::step(Time end) {
    for (; !alarms_.empty() && alarms_.top().first <= now_; alarms_.pop()) {
        const auto [at, index] = alarms_.top();
        if (routers_[index].alarm == at) wake(index);
    }
    if (awake_.empty()) {
        now_ = next_edge(alarms_.empty() ? end : std::min(end, alarms_.top().first));
        return;
    }
    driven_.clear();
    for (const unsigned index : awake_) drive(index);
    crew_.clock(driven_);
    now_ += kCycle;
    if (every_cycle_) return;

    const auto falls_asleep = [this](unsigned index) {
        Router &r = routers_[index];
        if (!r.idle() || r.busy_until > now_) return false;
        // Waveforms have no gaps.
        const Time timer = std::min(r.next_timer(now_), now_ < r.trace_until ? r.trace_from : INT64_MAX);
        if (timer <= now_) return false;
        r.awake = false;
        set_alarm(index, std::min(timer, r.next_arrival()));
        return true;
    };
    awake_.erase(std::remove_if(awake_.begin(), awake_.end(), falls_asleep), awake_.end());
}

void Network::drive(unsigned index) {
    Router &r = routers_[index];
    if (r.halted) return;
    r.model->in.tick = now_ % kTick == 0;
    r.model->in.now = static_cast<uint32_t>(now_ / kTick);
    r.bus.drive(now_);
    for (unsigned p = 0; p < r.ports.size(); p++) {
        r.ports[p].receive(now_);
        if (r.ports[p].transmit(now_)) forward(index, p);
    }
    if (now_ < r.trace_until && now_ >= r.trace_from) {
        r.model->clock_traced(now_, now_ - kCycle / 2);
    } else {
        driven_.push_back(r.model.get());
    }
    cycles_++;
}

void Network::forward(unsigned index, unsigned p) {
    const Port &port = routers_[index].ports[p];
    const Departure &frame = port.departure;
    int taken = -1;
    for (const unsigned w : port.wires) {
        const Wire &wire = wires_[w];
        if (!wire.up || (wire.only_to != 0 && wire.only_to != destination(frame.bytes))) continue;
        deliver(wire.router, wire.port, {frame.end + wire.delay, 0, &wire, frame.start, 0, kSound}, frame.bytes);
        taken = static_cast<int>(w);
    }
    if (port.mode.capture != 0) observer_(index, p, taken, frame);
}

}  // namespace biernic
