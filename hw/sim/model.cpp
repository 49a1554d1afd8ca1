// The Verilated core as a Model.
#include "model.h"

#include "Vbiernic_core.h"
#include "Vbiernic_core___024root.h"
#include "model.coverage.h"
#include "model.waves.h"

// Nothing happens as the clock falls, so the model need only believe that it has. That takes Verilator's own names.
#if VERILATOR_VERSION_INTEGER == 5006000 && !VM_COVERAGE && !VM_TRACE
#define BIERNIC_SHORTCUT 1
void Vbiernic_core___024root___eval(Vbiernic_core___024root *);
#endif

namespace biernic {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the streams' words are used as bytes");

struct Context : VerilatedContext {
    explicit Context(uint32_t seed) {
        threads(1);
        traceEverOn(true);
        randReset(2);
        randSeed(static_cast<int>(seed % 0x7fffffff) + 1);  // 0 would ask for a seed from the clock
    }
};

class Core final : public Model {
  public:
    explicit Core(uint32_t seed) : context_(seed), core_(&context_) {
        ports = sizeof core_.s_axis_tdata_i / kBeatBytes;
        in_data = reinterpret_cast<uint8_t *>(core_.s_axis_tdata_i.data());
        in_keep = reinterpret_cast<uint8_t *>(core_.s_axis_tkeep_i.data());
        out_data = reinterpret_cast<const uint8_t *>(core_.m_axis_tdata_o.data());
        out_keep = reinterpret_cast<const uint8_t *>(core_.m_axis_tkeep_o.data());
        core_.m_host_lost_i = 0;
        core_.s_axil_bready_i = core_.s_axil_rready_i = 1;
    }

    void clock() override {
        drive();
#if BIERNIC_SHORTCUT
        if (started_) {
            core_.rootp->__Vtrigrprev__TOP__clk_i = 0;
            Vbiernic_core___024root___eval(core_.rootp);
            return sample();
        }
#endif
        fall();
        rise();
    }

    void open_trace(const std::string &path) override { waves_.start(core_, path); }
    void flush_trace() override { waves_.flush(); }

    void clock_traced(int64_t rises, int64_t fell) override {
        drive();
        fall();
        if (fell >= 0) waves_.dump(static_cast<uint64_t>(fell));
        rise();
        waves_.dump(static_cast<uint64_t>(rises));
    }

  private:
    void drive() {
        core_.rst_i = in.reset;
        core_.tick_i = in.tick;
        core_.now_i = in.now;
        core_.link_i = in.link;
        core_.s_axis_tvalid_i = in.valid;
        core_.s_axis_tlast_i = in.last;
        core_.s_axis_tuser_i = in.error;
        core_.s_host_tdest_i = in.dest;
        core_.m_axis_tready_i = in.ready;
        core_.s_axil_awvalid_i = in.write_address_valid;
        core_.s_axil_wvalid_i = in.write_data_valid;
        core_.s_axil_arvalid_i = in.read_valid;
        core_.s_axil_awaddr_i = core_.s_axil_araddr_i = in.address;
        core_.s_axil_wdata_i = in.data;
    }

    void fall() {
        started_ = true;
        core_.clk_i = 0;
        core_.eval();
    }

    void rise() {
        core_.clk_i = 1;
        core_.eval();
        sample();
    }

    void sample() {
        out.idle = core_.idle_o;
        out.alarm_set = core_.alarm_set_o;
        out.alarm = core_.alarm_o;
        out.ready = core_.s_axis_tready_o;
        out.valid = core_.m_axis_tvalid_o;
        out.last = core_.m_axis_tlast_o;
        out.id = core_.m_host_tid_o;
        out.write_address_ready = core_.s_axil_awready_o;
        out.write_data_ready = core_.s_axil_wready_o;
        out.read_ready = core_.s_axil_arready_o;
        out.write_done = core_.s_axil_bvalid_o;
        out.read_done = core_.s_axil_rvalid_o;
        out.data = core_.s_axil_rdata_o;
        out.bus_error = (out.write_done && core_.s_axil_bresp_o) || (out.read_done && core_.s_axil_rresp_o);
    }

    Context context_;
    Vbiernic_core core_;
    bool started_ = false;
    Waves waves_;
    Coverage coverage_{context_};
};

}  // namespace
}  // namespace biernic

extern "C" __attribute__((visibility("default"))) biernic::Model *biernic_model(uint32_t seed) {
    return new biernic::Core(seed);
}
