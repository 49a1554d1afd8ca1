// Leaves a model's coverage in a new file in the folder BIERNIC_COVERAGE, if Verilator was asked to count it.
#pragma once

#include "verilated.h"

#if VM_COVERAGE
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "verilated_cov.h"
#endif

namespace biernic {

struct Coverage {
    VerilatedContext &context;
#if VM_COVERAGE
    ~Coverage() {
        const char *folder = std::getenv("BIERNIC_COVERAGE");
        if (!folder) return;
        std::string path = std::string(folder) + "/XXXXXX.dat";
        if (close(mkstemps(path.data(), 4)) == 0) context.coveragep()->write(path.c_str());
    }
#endif
};

}  // namespace biernic
