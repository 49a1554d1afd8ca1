// Runs a wrapper for package shelltest: harness SEED BUS_PERIOD BUS_PHASE, the last two in picoseconds.
//
// Each line of the input is a command. Only `sync` is answered, by `done CYCLE`; frames and the bus's answers are
// printed as they appear. A broken rule ends the program, with the reason on standard error.
#include <iostream>
#include <string>

#include "peers.h"

namespace {

constexpr uint64_t kStreamPeriod = 4000;
constexpr unsigned kResetCycles = 100;  // of the bus, as in OpenNIC
constexpr unsigned kPatience = 1000000;

template <class T = uint32_t>
T next() {
    T value{};
    require(static_cast<bool>(std::cin >> value), "a command lacks an argument");
    return value;
}

std::vector<uint8_t> next_bytes() {
    const auto hex = next<std::string>();
    std::vector<uint8_t> data;
    for (size_t i = 0; i < hex.size(); i += 2) data.push_back(std::stoi(hex.substr(i, 2), nullptr, 16));
    return data;
}

class Bench {
  public:
    Bench(VerilatedContext *context, uint64_t bus_period, uint64_t bus_phase)
        : shell_(make_shell(context)),
          sources_(shell_->in.size()),
          sinks_(shell_->out.size()),
          bus_period_(bus_period),
          next_bus_(bus_phase) {
        shell_->reset = true;
        for (unsigned n = 0; n < kResetCycles;) n += edge();
        shell_->reset = false;
        while (!edge()) continue;
        run_while([&] { return !shell_->reset_done; }, "the reset did not end");
        for (unsigned n = 0; n < 10; n++) edge();
    }

    void obey(const std::string &command) {
        if (command == "send") {
            Source &source = sources_.at(next());
            source.frames.push_back({next<uint64_t>(), next<uint64_t>(), next_bytes()});
        } else if (command == "pause-input") {
            Source &source = sources_.at(next());
            source.pause = next();
        } else if (command == "pause-output") {
            Sink &sink = sinks_.at(next());
            sink.pause = next();
        } else if (command == "pause-bus") {
            master_.pause = next();
        } else if (command == "write") {
            master_.write_addresses.push_back(next());
            master_.write_data.push_back({next(), next()});
        } else if (command == "read") {
            master_.read_addresses.push_back(next());
        } else if (command == "drain") {
            run_while([&] { return master_.busy(); }, "a register access was not answered");
        } else if (command == "run") {
            for (const uint64_t end = cycle_ + next(); cycle_ < end;) edge();
        } else if (command == "reset-core") {
            reset_core();
        } else if (command == "sync") {
            std::printf("done %" PRIu64 "\n", cycle_);
            std::fflush(stdout);
        } else {
            throw std::runtime_error("there is no command " + command);
        }
    }

  private:
    // Goes to the next edge of either clock, and reports whether the bus's was among them.
    bool edge() {
        const bool stream = next_stream_ <= next_bus_, bus = next_bus_ <= next_stream_;
        shell_->edge(stream, bus);
        if (stream) {
            next_stream_ += kStreamPeriod;
            cycle_++;
        }
        if (bus) next_bus_ += bus_period_;
        if (shell_->reset) return bus;  // outputs are random at first

        if (bus) master_.step(shell_->bus);
        for (size_t i = 0; stream && i < sources_.size(); i++) sources_[i].step(shell_->in[i], cycle_);
        for (size_t i = 0; stream && i < sinks_.size(); i++) sinks_[i].step(shell_->out[i], i, cycle_);
        return bus;
    }

    template <class Condition>
    void run_while(Condition holds, const char *complaint) {
        for (unsigned n = 0; holds(); n++) {
            require(n < kPatience, complaint);
            edge();
        }
    }

    // As OpenNIC does it: a pulse of one bus cycle, after which `done` counts as soon as it is seen.
    void reset_core() {
        shell_->core_reset = true;
        while (!edge()) continue;
        shell_->core_reset = false;
        while (!edge()) continue;
        require(!shell_->reset_done, "the reset was done before it began");
        run_while([&] { return !shell_->reset_done; }, "the reset did not end");
    }

    std::unique_ptr<Shell> shell_;
    std::vector<Source> sources_;
    std::vector<Sink> sinks_;
    Master master_;
    uint64_t bus_period_, next_bus_, next_stream_ = 0, cycle_ = 0;
};

}  // namespace

int main(int argc, char **argv) try {
    require(argc == 4, "usage: harness SEED BUS_PERIOD BUS_PHASE");
    const int seed = std::stoi(argv[1]);
    random_bits.seed(seed);
    VerilatedContext context;
    context.threads(1);
    context.randReset(2);
    context.randSeed(seed + 1);  // 0 would ask for a seed from the clock

    Bench bench(&context, std::stoull(argv[2]), std::stoull(argv[3]));
    for (std::string command; std::cin >> command;) bench.obey(command);
    return 0;
} catch (const std::exception &error) {
    std::cerr << error.what() << "\n";
    return 1;
}
