// Leaving the host. The kernel finishes checksums and segments only after tc's egress hook, and by skb->protocol,
// which no helper can set to BIER; a NIC would be asked to offload IP that it cannot see. So a packet first crosses
// the veth pair from its auxiliary end, which offloads nothing, and gets its header when it comes out. The stable end
// keeps its offloads, since before Linux 6.11 UDP_SEGMENT fails on an interface without them.
#pragma once

#include "packet.h"

#define NET_XMIT_CN 2
#define MAX_EXTENSIONS 4

// load_data is load_multicast for what a flow may carry, and reads on to the transport header. IGMP and MLD are
// addressed to the group that they are about, but belong to the link.
static __always_inline bool load_data(struct __sk_buff *skb, struct packet *p, struct key *key)
{
	if (!load_multicast(skb, p, key))
		return false;
	if (!p->v6)
		return p->protocol != IPPROTO_IGMP;
	for (int i = 0; i <= MAX_EXTENSIONS; i++) {
		__u8 next[2];
		if (p->protocol == IPPROTO_UDP || bpf_skb_load_bytes(skb, ETH_HLEN + p->headers, next, sizeof next))
			break;
		if (p->protocol == IPPROTO_ICMPV6)
			return !(next[0] >= 130 && next[0] <= 132) && next[0] != 143;
		if (p->protocol != IPPROTO_HOPOPTS && p->protocol != IPPROTO_DSTOPTS && p->protocol != IPPROTO_ROUTING)
			break;
		p->protocol = next[0];
		p->headers += 8 + 8 * next[1];
	}
	p->fragment = p->protocol == IPPROTO_FRAGMENT;
	return true;
}

// On the egress of the stable interface and of each port's netdev: sends a flow's packets to the auxiliary end.
SEC("tc")
int biernic_steer(struct __sk_buff *skb)
{
	struct packet p = {};
	struct key key = {.kind = FLOW};
	if (skb->vlan_present || !load_data(skb, &p, &key))
		return NEXT;
	struct settings *settings = at(&edge_settings, 0);
	void *rules = at(&edge_rules, 0);
	struct rule *flow = rules ? find(rules, &key) : NULL;
	if (!settings || !flow)
		return NEXT;

	__u32 size = wire_size(skb, &p);
	if (size > settings->mtu) {
		__u32 packets = skb->gso_size && skb->gso_segs ? skb->gso_segs : 1;
		struct counter *c = at(&edge_counters, flow->counter);
		if (c) {
			c->too_big_size = size;
			c->too_big_limit = settings->mtu;
			__sync_fetch_and_add(&c->too_big, packets);
		}
		count_drops(TOO_BIG, packets);
		return TC_ACT_SHOT;
	}
	struct tag tag = {bpf_htonl(TAG), 0};
	if (bpf_skb_store_bytes(skb, 0, &tag, sizeof tag, 0))
		return drop(KERNEL);
	return bpf_redirect(settings->aux, 0);
}

// On the ingress of the auxiliary end, where all ends up that is sent on the stable interface and is no flow's.
SEC("tc")
int biernic_discard(struct __sk_buff *skb)
{
	struct packet p = {};
	struct key key = {};
	return load_data(skb, &p, &key) ? drop(NO_FLOW) : TC_ACT_SHOT;
}

// Fragments have no ports. A flow that has sent one goes without them from then on, or its short datagrams would
// take one path and its long ones another, and overtake each other.
static __always_inline __u32 entropy(struct __sk_buff *skb, const struct packet *p, __u64 hash, struct counter *c)
{
	__u32 ports = 0;
	if (p->fragment)
		c->fragmented = true;
	if (!c->fragmented && (p->protocol == IPPROTO_UDP || p->protocol == IPPROTO_UDPLITE))
		bpf_skb_load_bytes(skb, ETH_HLEN + p->headers, &ports, sizeof ports);
	return scale(stir(stir(hash, ports), 0), 1 << 20);
}

// transmit sends a copy of the frame by one port, and returns whether one took it. It is not static, so that the
// verifier walks it once, and not for each header.
//
// The kernel gives a netdev without carrier a qdisc that drops all, and answers NET_XMIT_CN. But fq_codel and its like
// give that answer for a packet that they have kept, so behind those only the next packet tries another port.
__noinline int transmit(struct __sk_buff *skb)
{
	struct settings *settings = at(&edge_settings, 0);
	if (!settings)
		return false;
	__u32 first = settings->current;
	for (__u32 i = 0; i < MAX_PORTS; i++) {
		__u32 port = (first + i) % MAX_PORTS;
		__u32 ifindex = settings->ports[port].ifindex;
		if (!ifindex)
			continue;
		long answer = bpf_clone_redirect(skb, ifindex, 0);
		if (answer == 0) {
			if (i)
				settings->current = port;
			return true;
		}
		if (answer == NET_XMIT_CN && !settings->ports[port].plain_queue) {
			settings->current = (port + 1) % MAX_PORTS;
			count_drops(CONGESTED, 1);
			return false;
		}
	}
	count_drops(NO_PORT, 1);
	return false;
}

// write_header writes all but the BitString. TC is used only with MPLS, and DSCP only without (RFC 8296
// sections 2.1.2 and 2.2).
static __always_inline bool write_header(struct __sk_buff *skb, const struct rule *h, const struct packet *p, __u32 entropy)
{
	bool mpls = !h->flow.non_mpls;
	struct {
		struct tag destination, source;
		__be16 type;
		__be32 words[3];
	} __attribute__((packed)) head = {
	    .destination = {bpf_htonl(TAG), 0},
	    .source = {bpf_htonl(TAG), bpf_htons(1)},
	    .type = mpls ? bpf_htons(ETH_P_MPLS_UC) : bpf_htons(ETH_P_BIER),
	    .words = {h->flow.words[0] | bpf_htonl(mpls ? p->dscp >> 3 << 9 : 0), h->flow.words[1] | bpf_htonl(entropy),
		      h->flow.words[2] | bpf_htonl((mpls ? 0 : p->dscp << 22) | (p->v6 ? PROTO_IPV6 : PROTO_IPV4) << 16)},
	};
	return !bpf_skb_store_bytes(skb, 0, &head, sizeof head, 0);
}

static __always_inline bool write_bits(struct __sk_buff *skb, void *rules, const struct rule *h)
{
	for (__u32 i = 0; i < MAX_BITSTRING / sizeof(union cell) && i * sizeof(union cell) < h->length; i++) {
		union cell *cell = at(rules, h->flow.bits + i);
		__u64 last = (h->length - 1) % sizeof *cell;
		barrier_var(last);
		if (!cell || bpf_skb_store_bytes(skb, ETH_HLEN + BIER_FIXED + i * sizeof *cell, cell->bits, last + 1, 0))
			return false;
	}
	return true;
}

// On the ingress of the stable interface: sends what biernic_steer has tagged, once with each header.
SEC("tc")
int biernic_impose(struct __sk_buff *skb)
{
	struct tag tag;
	if (skb->pkt_type == PACKET_LOOPBACK || bpf_skb_load_bytes(skb, 0, &tag, sizeof tag) || tag.tag != bpf_htonl(TAG))
		return NEXT;
	struct packet p = {};
	struct key key = {.kind = FLOW};
	if (skb->gso_size || !load_data(skb, &p, &key))
		return drop(KERNEL);
	__u64 hash = hash_key(0, &key);

	void *rules = at(&edge_rules, 0);
	struct rule *flow = rules ? find(rules, &key) : NULL;
	struct counter *c = flow ? at(&edge_counters, flow->counter) : NULL;
	if (!c)
		return drop(NO_FLOW);
	if (!flow->copies)
		return drop(NO_RECEIVER);
	hash = entropy(skb, &p, hash, c);

	// Cut off the padding that the frame came with, and give it what it needs now.
	__u32 room = BIER_FIXED + flow->length, length = ETH_HLEN + p.length;
	if (skb->len > length && bpf_skb_change_tail(skb, length, 0))
		return drop(KERNEL);
	if (length + room < ETH_ZLEN && bpf_skb_change_tail(skb, ETH_ZLEN - room, 0))
		return drop(KERNEL);
	if (bpf_skb_change_head(skb, room, 0))
		return drop(KERNEL);

	int sent = false;
	for (__u32 i = 0; i < MAX_COPIES && i < flow->copies; i++) {
		key.copy = i;
		struct rule *header = i ? lookup(rules, &key) : flow;
		if (header && write_header(skb, header, &p, hash) && write_bits(skb, rules, header))
			sent |= transmit(skb);
		else
			count_drops(KERNEL, 1);
	}
	if (sent)
		count_packet(c, p.length);
	return TC_ACT_STOLEN;
}
