// What the programs share with their loader; maps.go has the same in Go. A running edge's maps are adopted by later
// versions of the programs, so a field never moves or changes its meaning.
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define MAX_PORTS 16
#define MAX_COPIES 64 // headers of a flow, and interfaces of a delivery
#define MAX_BITSTRING 128
#define BIER_FIXED 12 // the header without its BitString

// The first counters are the reasons for a drop.
enum reason {
	NO_FLOW,
	NO_RECEIVER,
	TOO_BIG,
	NO_PORT,
	CONGESTED,
	UNKNOWN_BIFT,
	TRUNCATED,
	BAD_HEADER,
	EXPIRED,
	NOT_IP,
	BAD_PAYLOAD,
	NOT_MULTICAST,
	WRONG_BIT,
	NO_DELIVERY,
	OWN_PACKET,
	CUSTOMER_TTL,
	CUSTOMER_TOO_BIG,
	CUSTOMER_DOWN,
	KERNEL,
};

#define FIRST_SLOT 64 // the first counter of a flow or a delivery
#define HOME_SLOTS (1 << 16)

enum kind { FLOW = 1, DELIVERY, TABLE, PROXY };

struct key {
	__u8 kind;
	__u8 copy;   // which header or interface
	__u16 which; // a delivery's egress, or a proxied bit
	union {
		struct {
			__u32 source[4], group[4]; // IPv4 is mapped into IPv6, and zero is any
		};
		__u32 bift; // the label, or the BIFT-id and NON_MPLS
	};
};

#define NON_MPLS (1 << 20)

struct rule {
	struct key key;
	__u32 counter;
	__u16 copies;
	__u16 length; // of the BitString, in bytes
	union {
		struct {
			__u32 non_mpls;
			__be32 words[3];
			__u32 bits; // the BitString's first cell
		} flow;
		struct {
			__u32 local;
			__u32 ifindex; // 0 while there is no such interface
			__u32 mtu;
			__u8 mac[6];
		} delivery;
		struct {
			__u16 own_bit, bfir_id;
		} table;
		__u16 proxied; // the egress
	};
};

union cell {
	struct {
		__u64 seed;
		__u32 buckets;
		__u32 first, places; // the places for rules
		__u32 prints;        // the first cell of the places' fingerprints
		__u32 stride;        // the cells of a place: a rule, and room for its BitString
	} shape;
	__u16 pilots[32];
	struct rule rule;
	__u8 prints[64], bits[64];
};

_Static_assert(sizeof(union cell) == 64, "a cell is a cache line");

struct counter {
	__u64 packets, bytes, too_big;
	__u32 too_big_size;
	__u16 too_big_limit;
	__u16 fragmented; // the flow has sent a fragment
};

struct settings {
	__u32 stable, aux; // ifindexes
	__u32 mtu;
	__u32 holder;  // the loader's: see holder.go
	__u32 current; // the port to try first
	struct {
		__u32 ifindex;
		__u32 plain_queue; // its qdisc answers NET_XMIT_CN only for a packet that it has dropped
	} ports[MAX_PORTS];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct settings));
} edge_settings SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE); // which aligns the counters with cache lines
	__uint(max_entries, 1); // the loader sets it
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct counter));
} edge_counters SEC(".maps");

// One table holds a whole Config, and never changes while it is here. A program takes it once for each packet.
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__array(
	    values, struct {
		    __uint(type, BPF_MAP_TYPE_ARRAY);
		    __uint(map_flags, BPF_F_INNER_MAP | BPF_F_MMAPABLE);
		    __uint(max_entries, 1);
		    __uint(key_size, sizeof(__u32));
		    __uint(value_size, sizeof(union cell));
	    });
} edge_rules SEC(".maps");

static __always_inline void *at(void *array, __u32 index)
{
	return bpf_map_lookup_elem(array, &index);
}

static __always_inline void count_drops(enum reason reason, __u32 packets)
{
	struct counter *c = at(&edge_counters, reason);
	if (c)
		__sync_fetch_and_add(&c->packets, packets);
}

static __always_inline void count_packet(struct counter *c, __u32 length)
{
	__sync_fetch_and_add(&c->packets, 1);
	__sync_fetch_and_add(&c->bytes, length);
}
