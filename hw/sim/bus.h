// An AXI-Lite master. Accesses run in order; as on PCI, a write is posted and a read waits for those before it.
#pragma once

#include <deque>
#include <stdexcept>

#include "frame.h"
#include "model.h"

namespace biernic {

class Bus {
  public:
    explicit Bus(Model &model) : model_(model) {}

    void write(uint32_t address, uint32_t value) { queue_.push_back({true, address, value}); }
    void read(uint32_t address) { queue_.push_back({false, address, 0}); }
    bool busy() const { return !queue_.empty(); }

    void reset() {
        queue_.clear();
        age_ = 0;
    }

    // Drives the inputs for the clock edge at `now`.
    void drive(Time now) {
        Inputs &in = model_.in;
        const Outputs &out = model_.out;
        if (queue_.empty()) return;
        const Access access = queue_.front();
        if (age_++ == 0) {
            in.address = access.address;
            in.data = access.value;
            address_waits_ = true;
            data_waits_ = access.write;
        }
        if (age_ > kPatience) throw std::runtime_error("the core did not answer a register access");

        in.write_address_valid = access.write && address_waits_;
        in.write_data_valid = data_waits_;
        in.read_valid = !access.write && address_waits_;
        if (access.write ? out.write_address_ready : out.read_ready) address_waits_ = false;
        if (data_waits_ && out.write_data_ready) {
            data_waits_ = false;
            last_write = now;
        }
        if (access.write ? out.write_done : out.read_done) {
            if (out.bus_error) throw std::runtime_error("the core answered a register access with an error");
            last_read = out.data;
            queue_.pop_front();
            age_ = 0;
        }
    }

    uint32_t last_read = 0;
    Time last_write = 0;  // when the core took the latest write's data

  private:
    static constexpr unsigned kPatience = 1000;

    struct Access {
        bool write;
        uint32_t address, value;
    };

    Model &model_;
    std::deque<Access> queue_;
    unsigned age_ = 0;
    bool address_waits_ = false, data_waits_ = false;
};

}  // namespace biernic
