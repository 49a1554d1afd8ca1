// The shell's side of each interface. After a clock edge, step() looks at what that edge transferred, checks the
// wrapper against AXI's rules, and sets the inputs for the next edge. What the Go side wants to know is printed.
#pragma once

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <deque>
#include <random>
#include <stdexcept>

#include "shell.h"

inline std::mt19937 random_bits;

inline bool chance(unsigned percent) { return random_bits() % 100 < percent; }

inline void require(bool holds, const char *complaint) {
    if (!holds) throw std::runtime_error(complaint);
}

struct Source {
    struct Frame {
        uint64_t not_before, user;
        std::vector<uint8_t> data;
    };

    std::deque<Frame> frames;
    unsigned pause = 0;  // the chance, in percent, of an idle cycle before a beat
    size_t offset = 0;

    void step(Stream &stream, uint64_t cycle) {
        Beat &beat = stream.beat;
        if (beat.valid && !stream.ready) return;
        beat.valid = !frames.empty() && frames.front().not_before <= cycle && !chance(pause);
        if (!beat.valid) return;

        const Frame &frame = frames.front();
        const size_t n = std::min<size_t>(kBeatBytes, frame.data.size() - offset);
        std::memset(beat.data, 0xa5, kBeatBytes);  // bytes that are not kept need not be zero
        std::memcpy(beat.data, &frame.data[offset], n);
        offset += n;
        beat.keep = ~uint64_t{0} >> (kBeatBytes - n);
        beat.last = offset == frame.data.size();
        beat.user = beat.last ? frame.user : frame.user & ~uint64_t{1};  // a MAC knows of an error only at the end
        if (beat.last) {
            frames.pop_front();
            offset = 0;
        }
    }
};

struct Sink {
    unsigned pause = 0;  // the chance, in percent, that tready is low
    Beat refused;
    std::vector<uint8_t> data;
    uint64_t first_user = 0;
    unsigned gaps = 0;

    void step(Stream &stream, size_t index, uint64_t cycle) {
        const Beat &beat = stream.beat;
        require(!refused.valid || beat == refused, "a beat changed before it was taken");
        refused = beat;
        refused.valid = beat.valid && !stream.ready;
        if (!beat.valid && stream.ready && !data.empty()) gaps++;
        if (beat.valid && stream.ready) take(beat, index, cycle);
        stream.ready = !chance(pause);
    }

    void take(const Beat &beat, size_t index, uint64_t cycle) {
        require(beat.keep != 0 && (beat.keep & (beat.keep + 1)) == 0 && (beat.last || beat.keep >> 63), "tkeep has a gap");
        if (data.empty()) first_user = beat.user;
        data.insert(data.end(), beat.data, beat.data + __builtin_popcountll(beat.keep));
        if (!beat.last) return;
        std::printf("frame %zu %" PRIu64 " %u %" PRIu64 " %" PRIu64 " ", index, cycle, gaps, first_user, beat.user);
        for (const uint8_t byte : data) std::printf("%02x", byte);
        std::printf("\n");
        data.clear();
        gaps = 0;
    }
};

// An AXI-Lite master whose five channels each go at their own pace, with any number of accesses outstanding.
struct Master {
    struct Data {
        uint32_t value, strobe;
    };

    std::deque<uint32_t> write_addresses, read_addresses;
    std::deque<Data> write_data;
    unsigned pause = 0;  // the chance, in percent, that a channel waits for a cycle
    unsigned addresses_taken = 0, data_taken = 0, reads_taken = 0;  // and not yet answered
    Axil before{};

    bool busy() const {
        return !write_addresses.empty() || !write_data.empty() || !read_addresses.empty() ||
               addresses_taken + data_taken + reads_taken > 0;
    }

    void step(Axil &bus) {
        require(!bus.bvalid || (addresses_taken > 0 && data_taken > 0), "a write was answered before it was taken");
        require(!bus.rvalid || reads_taken > 0, "a read was answered before it was taken");
        require(!before.bvalid || before.bready || (bus.bvalid && bus.bresp == before.bresp),
                "a write's answer changed before it was taken");
        require(!before.rvalid || before.rready || (bus.rvalid && bus.rdata == before.rdata),
                "a read's answer changed before it was taken");
        before = bus;

        if (bus.bvalid && bus.bready) {
            addresses_taken--;
            data_taken--;
            if (bus.bresp != 0) std::printf("refused\n");
        }
        if (bus.rvalid && bus.rready) {
            reads_taken--;
            std::printf("value %" PRIu32 "\n", bus.rdata);
        }
        bus.bready = !chance(pause);
        bus.rready = !chance(pause);

        // An idle channel carries noise, which shows a wrapper that samples too early or too late.
        const uint32_t noise = random_bits() & 0xffffff;
        bus.awaddr = offer(write_addresses, bus.awvalid, bus.awready, addresses_taken, noise);
        bus.araddr = offer(read_addresses, bus.arvalid, bus.arready, reads_taken, noise);
        const Data data = offer(write_data, bus.wvalid, bus.wready, data_taken, {noise, noise & 15});
        bus.wdata = data.value;
        bus.wstrb = data.strobe;
    }

    template <class T>
    T offer(std::deque<T> &queue, bool &valid, bool ready, unsigned &taken, T noise) const {
        if (valid && ready) {
            queue.pop_front();
            taken++;
            valid = false;
        }
        valid = valid || (!queue.empty() && !chance(pause));
        return valid ? queue.front() : noise;
    }
};
