// Finding a rule. The kernel's hash map takes four cache misses for a flow among thousands. No program sees a table change, so
// the loader can give it a perfect hash (hash and displace), which takes one. table.go builds it.
#pragma once

#include "maps.h"

#define PILOTS (sizeof(union cell) / sizeof(__u16)) // in a cell

static __always_inline __u64 stir(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15;
	return hash ^ hash >> 32;
}

static __always_inline __u64 hash_key(__u64 hash, const struct key *key)
{
	const __u32 *words = (const __u32 *)key;
#pragma unroll
	for (unsigned i = 0; i < sizeof *key / 4; i++)
		hash = stir(hash, words[i]);
	return hash;
}

// scale maps a hash to 0 to n - 1.
static __always_inline __u32 scale(__u64 hash, __u32 n)
{
	return (hash >> 32) * n >> 32;
}

// home_slot is the counter that a flow or a delivery gets, unless another has it.
static __always_inline __u32 home_slot(const struct key *key)
{
	const __u32 *w = (const __u32 *)key;
	return FIRST_SLOT + scale(stir(stir(w[0], w[1] ^ w[2] ^ w[3] ^ w[4]), w[5] ^ w[6] ^ w[7] ^ w[8]), HOME_SLOTS);
}

// warm starts to fetch a cache line that will be needed, so that its miss overlaps the rule's.
static __always_inline void warm(void *array, __u32 index)
{
	volatile __u32 *word = at(array, index);
	if (word)
		(void)*word;
}

static __always_inline struct rule *lookup(void *rules, const struct key *key)
{
	union cell *head = at(rules, 0);
	if (!head)
		return NULL;
	__u64 hash = hash_key(head->shape.seed, key);
	__u32 bucket = scale(hash, head->shape.buckets);
	union cell *cell = at(rules, 1 + bucket / PILOTS);
	if (!cell)
		return NULL;
	hash = stir(hash, cell->pilots[bucket % PILOTS]);
	__u32 place = scale(hash, head->shape.places);

	// The fingerprints are small enough to stay in the cache, and spare a key that has no rule its miss.
	cell = at(rules, head->shape.prints + place / sizeof *cell);
	if (!cell || cell->prints[place % sizeof *cell] != (__u8)hash)
		return NULL;
	place = head->shape.first + place * head->shape.stride;
	if (key->kind == FLOW)
		warm(rules, place + 1);
	if (key->kind == FLOW || key->kind == DELIVERY)
		warm(&edge_counters, home_slot(key));
	if (!(cell = at(rules, place)))
		return NULL;

	const __u32 *want = (const __u32 *)key, *have = (const __u32 *)&cell->rule.key;
	__u32 differs = 0;
#pragma unroll
	for (unsigned i = 0; i < sizeof *key / 4; i++)
		differs |= want[i] ^ have[i];
	return differs ? NULL : &cell->rule;
}

// find tries (S,G) and then (*,G), and leaves in key the last that it tried.
static __always_inline struct rule *find(void *rules, struct key *key)
{
	struct rule *rule = lookup(rules, key);
	if (rule)
		return rule;
	__builtin_memset(key->source, 0, sizeof key->source);
	return lookup(rules, key);
}
