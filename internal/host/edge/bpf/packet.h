// Reading IP packets.
#pragma once

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <stdbool.h>

#include "lookup.h"

#define ETH_P_BIER 0xAB37
#define PROTO_IPV4 4 // RFC 8296 section 4
#define PROTO_IPV6 6
#define MPLS_NIBBLE 5
#define UDP_HEADER 8

// NEXT leaves a packet to the filters after ours, and then to the stack.
#define NEXT TC_ACT_UNSPEC

// The programs pass a packet on to each other under a MAC that begins with this. Unlike XDP's metadata, that needs
// nothing of the driver, and unlike the mark, it is nobody else's.
#define TAG 0x06b1e4d6

struct tag {
	__be32 tag;
	__be16 egress;
} __attribute__((packed));

// The last bit of the tag says that this router sent the packet.
#define TAG_OWN 1

union ip {
	struct iphdr v4;
	struct ipv6hdr v6;
};

struct packet {
	bool v6;
	__u8 protocol;
	__u8 dscp;
	bool fragment;
	__u32 length;  // by the IP header
	__u32 headers; // the length of the IP headers that have been read
};

static __always_inline int drop(enum reason reason)
{
	count_drops(reason, 1);
	return TC_ACT_SHOT;
}

// read_ip fills in p and the key's addresses, and reports whether the header is sound and its packet fits in room.
static __always_inline bool read_ip(const union ip *ip, __u32 room, struct packet *p, struct key *key)
{
	if (p->v6) {
		p->protocol = ip->v6.nexthdr;
		p->dscp = ip->v6.priority << 2 | ip->v6.flow_lbl[0] >> 6;
		p->headers = sizeof ip->v6;
		p->length = sizeof ip->v6 + bpf_ntohs(ip->v6.payload_len);
		__builtin_memcpy(key->source, &ip->v6.saddr, sizeof key->source);
		__builtin_memcpy(key->group, &ip->v6.daddr, sizeof key->group);
		return ip->v6.version == 6 && p->length <= room;
	}
	p->protocol = ip->v4.protocol;
	p->dscp = ip->v4.tos >> 2;
	p->fragment = ip->v4.frag_off & bpf_htons(0x3fff);
	p->headers = ip->v4.ihl * 4;
	p->length = bpf_ntohs(ip->v4.tot_len);
	key->source[2] = key->group[2] = bpf_htonl(0xffff);
	key->source[3] = ip->v4.saddr;
	key->group[3] = ip->v4.daddr;
	return ip->v4.version == 4 && p->headers >= sizeof ip->v4 && p->headers <= p->length && p->length <= room;
}

// routable reports whether the destination is a group that may leave its link.
static __always_inline bool routable(const struct packet *p, const struct key *key)
{
	if (p->v6) {
		__u32 first = bpf_ntohl(key->group[0]);
		return first >> 24 == 0xff && (first >> 16 & 0xf) > 2;
	}
	__u32 group = bpf_ntohl(key->group[3]);
	return group >> 28 == 0xe && group >> 8 != 0xe00000;
}

// load_multicast reads the IP header of a frame, and reports whether that is routable multicast.
static __always_inline bool load_multicast(struct __sk_buff *skb, struct packet *p, struct key *key)
{
	union ip ip = {};
	__be16 type;
	if (bpf_skb_load_bytes(skb, 2 * ETH_ALEN, &type, sizeof type))
		return false;
	p->v6 = type == bpf_htons(ETH_P_IPV6);
	if (!p->v6 && type != bpf_htons(ETH_P_IP))
		return false;
	if (bpf_skb_load_bytes(skb, ETH_HLEN, &ip, p->v6 ? sizeof ip.v6 : sizeof ip.v4))
		return false;
	return read_ip(&ip, skb->len - ETH_HLEN, p, key) && routable(p, key);
}

// wire_size is the length of the IP packet, or of the longest that segmentation will make of it.
static __always_inline __u32 wire_size(const struct __sk_buff *skb, const struct packet *p)
{
	return skb->gso_size ? p->headers + UDP_HEADER + skb->gso_size : p->length;
}
