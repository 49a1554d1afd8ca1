// Writes a model's signals to a VCD file, if Verilator was asked to build it for that.
#pragma once

#include <stdexcept>
#include <string>

#include "verilated.h"

#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace biernic {

#if VM_TRACE
struct Waves : VerilatedVcdC {
    template <typename Core>
    void start(Core &core, const std::string &path) {
        core.trace(this, 99);
        open(path.c_str());
        if (!isOpen()) throw std::runtime_error("cannot write " + path);
    }
};
#else
struct Waves {
    template <typename Core>
    void start(Core &, const std::string &) {
        throw std::runtime_error("this model was built without waveforms");
    }
    void dump(uint64_t) {}
    void flush() {}
};
#endif

}  // namespace biernic
