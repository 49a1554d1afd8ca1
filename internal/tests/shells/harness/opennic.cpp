// OpenNIC's box as a Shell. An output's `user` is {dst, src, size}, 16 bits each; the plugin reads none on input.
#include "Vbiernic_opennic.h"
#include "shell.h"

namespace {

#define USER(prefix, port)                                                               \
    (get(prefix##_tuser_dst, port, 16) << 32 | get(prefix##_tuser_src, port, 16) << 16 | \
     get(prefix##_tuser_size, port, 16))

class OpenNIC final : public Shell {
  public:
    explicit OpenNIC(VerilatedContext *context) : top_(context) {
        in.resize(2 * kPorts);
        out.resize(2 * kPorts);
    }

    void edge(bool stream_clock, bool bus_clock) override {
        top_.internal_box_rstn = !reset;
        top_.mod_rstn = !core_reset;
        DRIVE_AXIL(top_.s_axil, bus);
        for (unsigned p = 0; p < kPorts; p++) {
            DRIVE_STREAM(top_.s_axis_adap_rx_250mhz, p, in[p].beat);
            DRIVE_STREAM(top_.s_axis_qdma_h2c, p, in[kPorts + p].beat);
            put(top_.m_axis_adap_tx_250mhz_tready, p, 1, out[p].ready);
            put(top_.m_axis_qdma_c2h_tready, p, 1, out[kPorts + p].ready);
        }
        top_.axis_aclk = top_.axil_aclk = 0;
        top_.eval();

        reset_done = top_.mod_rst_done;
        SAMPLE_AXIL(top_.s_axil, bus);
        for (unsigned p = 0; p < kPorts; p++) {
            in[p].ready = get(top_.s_axis_adap_rx_250mhz_tready, p, 1);
            in[kPorts + p].ready = get(top_.s_axis_qdma_h2c_tready, p, 1);
            SAMPLE_STREAM(top_.m_axis_adap_tx_250mhz, p, out[p].beat);
            out[p].beat.user = USER(top_.m_axis_adap_tx_250mhz, p);
            SAMPLE_STREAM(top_.m_axis_qdma_c2h, p, out[kPorts + p].beat);
            out[kPorts + p].beat.user = USER(top_.m_axis_qdma_c2h, p);
        }
        top_.axis_aclk = stream_clock;
        top_.axil_aclk = bus_clock;
        top_.eval();
    }

  private:
    Vbiernic_opennic top_;
    static constexpr unsigned kPorts = sizeof top_.s_axis_qdma_h2c_tdata / kBeatBytes;
};

}  // namespace

std::unique_ptr<Shell> make_shell(VerilatedContext *context) { return std::make_unique<OpenNIC>(context); }
