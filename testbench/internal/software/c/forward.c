// A BIER-MPLS forwarder for one core, at BSL 256, with rings in memory in place of a NIC.
//
// It reads a struct job, the neighbours and the frames from its standard input. It writes each copy of one pass over
// the frames, a copy of length 0, and then, as a double, the most copies a second that any timed round made.

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { PORTS = 4, BSL = 256, WORDS = BSL / 64, LINE = 64, LARGEST_BATCH = 32 };
enum { ETHERTYPE = 12, TTL = 17, BITSTRING = 26 }; // offsets in a frame

// All of a frame's headers lie in its first cache line, which is rewritten as one vector.
typedef uint8_t line __attribute__((vector_size(LINE), aligned(LINE), may_alias));

struct job {
    uint32_t header_only, rounds, round_ns, label, neighbours, frames, stride;
    uint8_t macs[PORTS][8];
    uint8_t neighbour_of[BSL]; // by a bit's place in the little-endian words of a BitString
};

// A copy's first line is (the frame's & keep) | put. So keep has the F-BM where the BitString is.
struct neighbour {
    line keep, put;
    uint32_t port;
};

struct received {
    const line *frame;
    uint32_t length, port;
};

// A descriptor has two segments, as a NIC's may.
struct descriptor {
    const line *head, *rest;
    uint32_t length;
};

struct ring {
    struct descriptor *next, *descriptors;
    line *free, *buffers;
};

static struct job job;
static struct received *rx;
static struct ring tx[PORTS];
static struct {
    const struct neighbour *neighbour;
    struct ring *ring;
} bift[BSL];

static void need(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "forward: cannot %s\n", what);
        exit(1);
    }
}

static void *allocate(size_t size) {
    void *p = aligned_alloc(LINE, (size / LINE + 1) * LINE);
    need(p != NULL, "allocate its rings");
    return p;
}

static void input(void *to, size_t size) { need(fread(to, size, 1, stdin) == 1, "read its input"); }

static void output(const void *from, size_t size) { need(fwrite(from, 1, size, stdout) == size, "write its output"); }

static inline uint64_t word(const void *at, int offset) {
    uint64_t w;
    memcpy(&w, (const uint8_t *)at + offset, sizeof w);
    return w;
}

// accepted checks the MAC, the Ethertype, the label, S, the nibble, the version, the BSL and the TTL (RFC 8296).
static inline int accepted(const struct received *r) {
    const uint64_t want = 0x8847ull << 48 | (uint64_t)job.label << 28 | 1 << 24 | 0x5030;
    uint64_t mac = (word(r->frame, 0) ^ word(job.macs[r->port], 0)) << 16;
    uint64_t fields = (__builtin_bswap64(word(r->frame, ETHERTYPE)) ^ want) & 0xfffffffff100fff0;
    return (mac | fields) == 0 && (*r->frame)[TTL] > 1;
}

// forward is the loop of RFC 8279 section 6.5. It takes the bits in any order, as no two F-BMs overlap.
static inline __attribute__((always_inline)) void forward(const struct received *r, int header_only) {
    static const union {
        uint8_t bytes[LINE];
        line all;
    } one_hop = {.bytes[TTL] = 1};
    const line *frame = r->frame, head = *frame - one_hop.all;
    const uint32_t length = r->length, lines = header_only ? 1 : (length + LINE - 1) / LINE;
    uint64_t bits[WORDS];
    for (int w = 0; w < WORDS; w++) bits[w] = word(frame, BITSTRING + 8 * w);
#pragma GCC unroll 4
    for (int w = 0; w < WORDS; w++) {
        while (bits[w]) {
            int k = 64 * w + __builtin_ctzll(bits[w]);
            const struct neighbour *n = bift[k].neighbour;
            struct ring *ring = bift[k].ring;
            for (int v = w; v < WORDS; v++) bits[v] &= ~word(&n->keep, BITSTRING + 8 * v);
            line *copy = ring->free;
            ring->free += lines;
            *ring->next++ = (struct descriptor){copy, header_only ? frame + 1 : copy + 1, length};
            copy[0] = (head & n->keep) | n->put;
            for (uint32_t i = 1; i < lines; i++) copy[i] = frame[i];
        }
    }
}

// burst returns the number of copies. The NIC is taken to have sent the last burst's, whose buffers are used again
// while they are still in the cache.
static size_t burst(const struct received *r, const struct received *end) {
    for (struct ring *t = tx; t < tx + PORTS; t++) t->next = t->descriptors, t->free = t->buffers;
    if (job.header_only) {
        for (; r < end; r++)
            if (accepted(r)) forward(r, 1);
    } else {
        for (; r < end; r++)
            if (accepted(r)) forward(r, 0);
    }
    __asm__ volatile("" : : "r"(tx) : "memory"); // the doorbell: the compiler may leave out no store
    size_t copies = 0;
    for (struct ring *t = tx; t < tx + PORTS; t++) copies += t->next - t->descriptors;
    return copies;
}

static void transmit(void) {
    for (uint32_t port = 0; port < PORTS; port++) {
        for (const struct descriptor *d = tx[port].descriptors; d < tx[port].next; d++) {
            output((uint32_t[]){port, d->length}, 8);
            output(d->head, LINE);
            output(d->rest, d->length - LINE);
        }
    }
}

static size_t pass(uint32_t batch, int send) {
    size_t copies = 0;
    for (uint32_t i = 0; i < job.frames; i += batch) {
        copies += burst(rx + i, rx + (i + batch < job.frames ? i + batch : job.frames));
        if (send) transmit();
    }
    return copies;
}

// cpu_ns leaves out the time for which another process had the core.
static double cpu_ns(void) {
    struct timespec t;
    need(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t) == 0, "read its clock");
    return t.tv_sec * 1e9 + t.tv_nsec;
}

static double round_of(uint32_t batch) {
    double start = cpu_ns(), took, copies = 0;
    do {
        for (int i = 0; i < 1000; i++) copies += pass(batch, 0);
    } while ((took = cpu_ns() - start) < job.round_ns);
    return copies / took * 1e9;
}

static void load(void) {
    input(&job, sizeof job);
    struct neighbour *neighbours = allocate(job.neighbours * sizeof *neighbours);
    for (uint32_t i = 0; i < job.neighbours; i++) input(&neighbours[i], 2 * LINE + sizeof neighbours->port);
    for (int k = 0; k < BSL; k++) {
        bift[k].neighbour = &neighbours[job.neighbour_of[k]];
        bift[k].ring = &tx[bift[k].neighbour->port];
    }
    rx = allocate(job.frames * sizeof *rx);
    line *buffer = allocate((size_t)job.frames * job.stride);
    for (struct received *r = rx; r < rx + job.frames; r++, buffer += job.stride / LINE) {
        input(&r->port, sizeof r->port);
        input(&r->length, sizeof r->length);
        input(buffer, job.stride);
        r->frame = buffer;
    }
    // The rings start in different sets of the cache.
    const size_t most = LARGEST_BATCH * job.neighbours, apart = 4096 / PORTS;
    for (int port = 0; port < PORTS; port++) {
        tx[port].descriptors = allocate(most * sizeof(struct descriptor));
        tx[port].buffers = allocate(most * job.stride + 4096);
        while ((uintptr_t)tx[port].buffers % 4096 != port * apart) tx[port].buffers++;
    }
}

int main(void) {
    load();
    pass(LARGEST_BATCH, 1);
    output((uint32_t[]){0, 0}, 8);
    double best = 0;
    for (uint32_t i = 0; i < job.rounds; i++) {
        // Long batches spread their overhead, and short ones keep long frames in the first cache.
        for (uint32_t batch = 2; batch <= LARGEST_BATCH; batch *= 4) {
            double rate = round_of(batch);
            if (rate > best) best = rate;
        }
    }
    output(&best, sizeof best);
    need(fflush(stdout) == 0, "write its output");
    return 0;
}
