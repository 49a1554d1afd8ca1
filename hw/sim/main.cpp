// The simulator's process. It obeys commands on standard input until that ends; cosim/protocol.go is the other side.
//
// A command is a 64-bit code, six 64-bit arguments and a 64-bit length, all little-endian, then that many bytes.
// A report has the same form. Only kRead and the commands after it are answered, by kDone, and any
// departures come before that.
#include <dlfcn.h>
#include <malloc.h>

#include <algorithm>
#include <cstdio>
#include <string>

#include "network.h"

namespace biernic {
namespace {

enum Code : int64_t {
    kStart,         // seed, simulate every cycle, threads
    kAddRouter,     // bytes: the model's path
    kAddWire,       // router, port, far router, far port, delay, VLAN and MAC
    kSetWire,       // wire, up
    kSetLink,       // router, port, up
    kSetPort,       // router, port, paced, stall, pause, capture
    kHalt,          // router
    kReset,         // router
    kInject,        // router, port, time, tdest, flaw; bytes: the frame
    kWrite,         // router, address, value
    kTrace,         // router, from, until; bytes: the file's path
    kRead,          // router, address -> value
    kRun,           // time
    kRunUntilIdle,  // time -> whether it fell idle
    kInspect,       // router, port -> refusals, time of the last write
    kNextTimer,     // router -> time
    kDone,          // now, cycles simulated, results
    kDeparture,     // router | port << 24 | tid << 32, wire, first beat, start, end, length; bytes: what is captured
};

struct Message {
    int64_t code, arg[6], length;
};

void report(const Message &message) { fwrite_unlocked(&message, sizeof message, 1, stdout); }

ModelFactory load(const std::string &path) {
    void *library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    void *factory = library ? dlsym(library, "biernic_model") : nullptr;
    if (!factory) throw std::runtime_error(dlerror());
    return reinterpret_cast<ModelFactory>(factory);
}

class Server {
  public:
    Server(uint64_t seed, bool every_cycle, unsigned threads)
        : network_(seed, every_cycle, threads, [this](const auto &...args) { departed(args...); }) {}

    void obey(const Message &command, const Bytes &bytes) {
        const int64_t *arg = command.arg;
        const auto u = [arg](int i) { return static_cast<uint32_t>(arg[i]); };
        switch (command.code) {
        case kAddRouter:
            return network_.add_router(load({bytes.begin(), bytes.end()}));
        case kAddWire:
            return network_.add_wire(u(0), u(1), {u(2), u(3), arg[4], static_cast<uint64_t>(arg[5])});
        case kSetWire:
            return network_.set_wire(u(0), u(1));
        case kSetLink:
            return network_.set_link(u(0), u(1), u(2));
        case kSetPort:
            network_.router(u(0)).ports.at(u(1)).mode = {u(2) != 0, u(3), u(4), u(5)};
            return;
        case kHalt:
            network_.router(u(0)).halted = true;
            return;
        case kReset:
            network_.router(u(0)).halted = false;
            network_.router(u(0)).reset();
            return network_.wake(u(0));
        case kInject:
            return network_.deliver(u(0), u(1), {arg[2], 0, nullptr, 0, u(3), Flaw{u(4)}}, bytes);
        case kWrite:
            network_.router(u(0)).bus.write(u(1), u(2));
            return network_.wake(u(0));
        case kTrace:
            return network_.trace(u(0), {bytes.begin(), bytes.end()}, arg[1], arg[2]);
        case kRead:
            return done(read(u(0), u(1)));
        case kRun:
            network_.run_until(arg[0]);
            return done();
        case kRunUntilIdle:
            return done(network_.run_until_idle(arg[0]));
        case kInspect:
            return done(network_.router(u(0)).ports.at(u(1)).refusals, network_.router(u(0)).bus.last_write);
        case kNextTimer:
            return done(network_.router(u(0)).next_timer(network_.now()));
        default:
            throw std::runtime_error("unknown command " + std::to_string(command.code));
        }
    }

  private:
    // A dead device reads as all ones, as on PCI.
    uint32_t read(unsigned index, uint32_t address) {
        Router &router = network_.router(index);
        router.bus.read(address);
        network_.wake(index);
        network_.finish_accesses(index);
        return router.halted ? UINT32_MAX : router.bus.last_read;
    }

    void done(int64_t first = 0, int64_t second = 0) {
        network_.flush_traces();
        report({kDone, {network_.now(), static_cast<int64_t>(network_.cycles_simulated()), first, second}, 0});
        std::fflush(stdout);
    }

    void departed(unsigned router, unsigned port, int wire, const Departure &frame) {
        const int64_t where = router | port << 24 | int64_t{frame.id} << 32, length = frame.bytes.size();
        const int64_t captured = std::min<int64_t>(length, network_.router(router).ports[port].mode.capture);
        report({kDeparture, {where, wire, frame.first_beat, frame.start, frame.end, length}, captured});
        fwrite_unlocked(frame.bytes.data(), 1, captured, stdout);
    }

    Network network_;
};

void serve() {
    Message command;
    if (fread_unlocked(&command, sizeof command, 1, stdin) != 1) return;
    if (command.code != kStart) throw std::runtime_error("the first command must be kStart");
    Server server(command.arg[0], command.arg[1], static_cast<unsigned>(command.arg[2]));
    Bytes bytes;
    while (fread_unlocked(&command, sizeof command, 1, stdin) == 1) {
        bytes.resize(command.length);
        if (!bytes.empty() && fread_unlocked(bytes.data(), bytes.size(), 1, stdin) != 1) return;
        server.obey(command, bytes);
    }
}

}  // namespace
}  // namespace biernic

int main() {
    // Few system calls, and few page faults: memory that frames have used is kept for the next.
    static char input[1 << 16], output[1 << 16];
    std::setvbuf(stdin, input, _IOFBF, sizeof input);
    std::setvbuf(stdout, output, _IOFBF, sizeof output);
    mallopt(M_TOP_PAD, 1 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
    try {
        biernic::serve();
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
