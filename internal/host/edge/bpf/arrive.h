// Arriving. XDP checks and removes the header, and tc delivers, since XDP can neither copy a packet for the local
// stack nor redirect it to every kind of interface.
#pragma once

#include "packet.h"

static __always_inline int refuse(enum reason reason)
{
	count_drops(reason, 1);
	return XDP_DROP;
}

static __always_inline bool has_bit(const __u8 *bits, const void *end, __u32 length, __u32 bit)
{
	const __u8 *byte = bits + ((length - 1 - (bit - 1) / 8) & (MAX_BITSTRING - 1));
	return bit && (void *)(byte + 1) <= end && *byte >> (bit - 1) % 8 & 1;
}

// bit_number returns n for a word that is 1 << n.
static __always_inline __u32 bit_number(__u64 word)
{
	word--;
	word -= word >> 1 & 0x5555555555555555;
	word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
	return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

// only_bit returns the bit that is set, or 0 unless there is just one.
static __always_inline __u32 only_bit(const __be64 *words, const void *end, __u32 length)
{
	__u64 found = 0;
	__u32 below = 0;
	for (__u32 i = 0; i < MAX_BITSTRING / 8 && i < length / 8; i++) {
		if ((void *)(words + i + 1) > end || (words[i] && found))
			return 0;
		if (words[i]) {
			found = bpf_be64_to_cpu(words[i]);
			below = length * 8 - 64 * (i + 1);
		}
	}
	return found && !(found & (found - 1)) ? below + bit_number(found) + 1 : 0;
}

// On each port's netdev: turns a BIER frame into the IP frame that it carries, tagged with its egress.
SEC("xdp.frags")
int biernic_strip(struct xdp_md *ctx)
{
	void *end = (void *)(long)ctx->data_end;
	struct ethhdr *eth = (void *)(long)ctx->data;
	__be32 *words = (void *)(eth + 1);
	if ((void *)(words + 1) > end)
		return XDP_PASS;
	bool mpls = eth->h_proto == bpf_htons(ETH_P_MPLS_UC);
	if (!mpls && eth->h_proto != bpf_htons(ETH_P_BIER))
		return XDP_PASS;

	__u32 first = bpf_ntohl(words[0]);
	struct key key = {};
	key.kind = TABLE;
	key.bift = first >> 12 | (mpls ? 0 : NON_MPLS);
	void *rules = at(&edge_rules, 0);
	struct rule *table = rules ? lookup(rules, &key) : NULL;
	if (!table) {
		// Another label is not BIER, and another BIFT may be a packet socket's business.
		if (!mpls)
			count_drops(UNKNOWN_BIFT, 1);
		return XDP_PASS;
	}

	__u32 length = table->length & (2 * MAX_BITSTRING - 1);
	void *bits = words + 3;
	union ip *ip = bits + length;
	if (bits > end || (void *)ip > end)
		return refuse(TRUNCATED);
	__u32 second = bpf_ntohl(words[1]), third = bpf_ntohl(words[2]);
	if (mpls && (!(first & 1 << 8) || second >> 28 != MPLS_NIBBLE))
		return refuse(BAD_HEADER);
	if (second >> 24 & 0xf || 4u << (second >> 20 & 0xf) != length)
		return refuse(BAD_HEADER);
	if (!(first & 0xff))
		return refuse(EXPIRED);
	__u32 proto = third >> 16 & 0x3f;
	if (proto != PROTO_IPV4 && proto != PROTO_IPV6)
		return refuse(NOT_IP);

	struct packet p = {.v6 = proto == PROTO_IPV6};
	struct key channel = {};
	union ip header = {};
	__u32 offset = ETH_HLEN + BIER_FIXED + length;
	if (bpf_xdp_load_bytes(ctx, offset, &header, p.v6 ? sizeof header.v6 : sizeof header.v4) ||
	    !read_ip(&header, bpf_xdp_get_buff_len(ctx) - offset, &p, &channel))
		return refuse(BAD_PAYLOAD);
	if (!routable(&p, &channel))
		return refuse(NOT_MULTICAST);

	__u16 egress = 0;
	if (!has_bit(bits, end, length, table->table.own_bit)) {
		key.kind = PROXY;
		key.which = only_bit(bits, end, length);
		struct rule *proxy = lookup(rules, &key);
		if (!proxy)
			return refuse(WRONG_BIT);
		egress = proxy->proxied;
	}
	bool own = table->table.bfir_id && table->table.bfir_id == (third & 0xffff);

	// The group's MAC: RFC 1112 section 6.4, and RFC 2464 section 7.
	__be32 low = channel.group[3];
	struct {
		__be16 high;
		__be32 low;
		struct tag source;
		__be16 type;
	} __attribute__((packed)) head = {
	    .high = p.v6 ? bpf_htons(0x3333) : bpf_htons(0x0100),
	    .low = p.v6 ? low : bpf_htonl(0x5e000000) | (low & bpf_htonl(0x7fffff)),
	    .source = {own ? bpf_htonl(TAG | TAG_OWN) : bpf_htonl(TAG), bpf_htons(egress)},
	    .type = p.v6 ? bpf_htons(ETH_P_IPV6) : bpf_htons(ETH_P_IP),
	};
	if (bpf_xdp_adjust_head(ctx, BIER_FIXED + length) || bpf_xdp_store_bytes(ctx, 0, &head, sizeof head))
		return refuse(KERNEL);
	return XDP_PASS;
}

// settle cuts off padding, and forgets what the NIC said of checksums, which was about the BIER frame: generic XDP
// leaves CHECKSUM_COMPLETE as it was. Only a change of length clears that.
static __always_inline bool settle(struct __sk_buff *skb, __u32 length)
{
	if (skb->gso_size)
		return true; // GRO has checked and merged these since
	bpf_csum_level(skb, BPF_CSUM_LEVEL_RESET);
	bool complete = bpf_csum_update(skb, 0) >= 0;
	if (complete && skb->len == length && bpf_skb_change_tail(skb, length + 1, 0))
		return false;
	return skb->len == length || !bpf_skb_change_tail(skb, length, 0);
}

// take_hop lowers the TTL or hop limit, and reports whether any is left.
static __always_inline bool take_hop(struct __sk_buff *skb, bool v6)
{
	__u32 offset = ETH_HLEN + (v6 ? offsetof(struct ipv6hdr, hop_limit) : offsetof(struct iphdr, ttl));
	__u8 ttl;
	if (bpf_skb_load_bytes(skb, offset, &ttl, 1) || ttl <= 1)
		return false;
	ttl--;
	return !bpf_skb_store_bytes(skb, offset, &ttl, 1, 0) &&
	       (v6 || !bpf_l3_csum_replace(skb, ETH_HLEN + offsetof(struct iphdr, check), bpf_htons(0x100), 0, 2));
}

static __always_inline void to_customer(struct __sk_buff *skb, const struct rule *to, __u32 size)
{
	if (to->delivery.ifindex && size > to->delivery.mtu)
		count_drops(CUSTOMER_TOO_BIG, 1);
	else if (bpf_skb_store_bytes(skb, ETH_ALEN, to->delivery.mac, ETH_ALEN, 0) ||
		 bpf_clone_redirect(skb, to->delivery.ifindex, 0))
		count_drops(CUSTOMER_DOWN, 1);
}

// On the ingress of each port's netdev: delivers what biernic_strip has tagged.
SEC("tc")
int biernic_deliver(struct __sk_buff *skb)
{
	struct tag tag;
	if (skb->pkt_type == PACKET_LOOPBACK || bpf_skb_load_bytes(skb, ETH_ALEN, &tag, sizeof tag) ||
	    (bpf_ntohl(tag.tag) & ~TAG_OWN) != TAG)
		return NEXT;
	struct packet p = {};
	struct key key = {.kind = DELIVERY, .which = bpf_ntohs(tag.egress)};
	struct settings *settings = at(&edge_settings, 0);
	void *rules = at(&edge_rules, 0);
	if (!settings || !rules || !load_multicast(skb, &p, &key))
		return NEXT;

	struct rule *first = find(rules, &key);
	if (!first) {
		__builtin_memset(key.group, 0, sizeof key.group);
		first = lookup(rules, &key);
	}
	struct counter *c = first ? at(&edge_counters, first->counter) : NULL;
	if (!c || (!first->delivery.local && !first->copies))
		return drop(NO_DELIVERY);
	// The stack has already looped back what this host sent.
	bool local = first->delivery.local && !(bpf_ntohl(tag.tag) & TAG_OWN);
	if (!local && !first->copies)
		return drop(OWN_PACKET);
	if (!settle(skb, ETH_HLEN + p.length))
		return drop(KERNEL);
	count_packet(c, p.length);
	if (!first->copies)
		return bpf_redirect(settings->stable, BPF_F_INGRESS);

	if (local && bpf_clone_redirect(skb, settings->stable, BPF_F_INGRESS))
		count_drops(KERNEL, 1);
	if (!take_hop(skb, p.v6))
		return drop(CUSTOMER_TTL);
	__u32 size = wire_size(skb, &p);
	for (__u32 i = 0; i < MAX_COPIES && i < first->copies; i++) {
		key.copy = i;
		struct rule *to = i ? lookup(rules, &key) : first;
		if (to)
			to_customer(skb, to, size);
	}
	return TC_ACT_STOLEN;
}
