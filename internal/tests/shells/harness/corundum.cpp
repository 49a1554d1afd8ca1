// Corundum's application block as a Shell. A stream's `user` is its tuser. It has one clock, and one reset.
#include <stdexcept>

#include "Vmqnic_app_block.h"
#include "shell.h"

namespace {

constexpr unsigned kTagBits = 16, kTxUserBits = kTagBits + 1, kRxUserBits = 97;

class Corundum final : public Shell {
  public:
    explicit Corundum(VerilatedContext *context) : top_(context) {
        in.resize(2 * kPorts);
        out.resize(3 * kPorts);
    }

    void edge(bool stream_clock, bool bus_clock) override {
        if (stream_clock != bus_clock) throw std::runtime_error("Corundum's bus has no clock of its own");
        top_.rst = reset;
        DRIVE_AXIL(top_.s_axil_app_ctrl, bus);
        top_.s_axil_app_ctrl_wstrb = bus.wstrb;
        for (unsigned p = 0; p < kPorts; p++) {
            DRIVE_STREAM(top_.s_axis_sync_rx, p, in[p].beat);
            put(top_.s_axis_sync_rx_tuser, p, kRxUserBits, in[p].beat.user);
            DRIVE_STREAM(top_.s_axis_sync_tx, p, in[kPorts + p].beat);
            put(top_.s_axis_sync_tx_tuser, p, kTxUserBits, in[kPorts + p].beat.user);
            put(top_.m_axis_sync_tx_tready, p, 1, out[p].ready);
            put(top_.m_axis_sync_rx_tready, p, 1, out[kPorts + p].ready);
            put(top_.m_axis_sync_tx_cpl_ready, p, 1, out[2 * kPorts + p].ready);

            // The MAC completes each frame in the cycle after it took it, and cannot wait.
            put(top_.s_axis_sync_tx_cpl_valid, p, 1, sent_[p]);
            put(top_.s_axis_sync_tx_cpl_tag, p, kTagBits, out[p].beat.user >> 1);
        }
        top_.clk = 0;
        top_.eval();

        reset_done = !reset;
        SAMPLE_AXIL(top_.s_axil_app_ctrl, bus);
        for (unsigned p = 0; p < kPorts; p++) {
            in[p].ready = get(top_.s_axis_sync_rx_tready, p, 1);
            in[kPorts + p].ready = get(top_.s_axis_sync_tx_tready, p, 1);
            SAMPLE_STREAM(top_.m_axis_sync_tx, p, out[p].beat);
            out[p].beat.user = get(top_.m_axis_sync_tx_tuser, p, kTxUserBits);
            SAMPLE_STREAM(top_.m_axis_sync_rx, p, out[kPorts + p].beat);
            out[kPorts + p].beat.user = get(top_.m_axis_sync_rx_tuser, p, kRxUserBits);
            out[2 * kPorts + p].beat = {get(top_.m_axis_sync_tx_cpl_valid, p, 1) != 0, true, 1,
                                        get(top_.m_axis_sync_tx_cpl_tag, p, kTagBits)};

            if (sent_[p] && !get(top_.s_axis_sync_tx_cpl_ready, p, 1)) {
                throw std::runtime_error("a MAC's completion was refused");
            }
            sent_[p] = !reset && out[p].beat.valid && out[p].ready && out[p].beat.last;
        }
        top_.clk = 1;
        top_.eval();
    }

  private:
    Vmqnic_app_block top_;
    static constexpr unsigned kPorts = sizeof top_.s_axis_sync_tx_tdata / kBeatBytes;
    bool sent_[kPorts] = {};
};

}  // namespace

std::unique_ptr<Shell> make_shell(VerilatedContext *context) { return std::make_unique<Corundum>(context); }
