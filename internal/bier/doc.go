// Package bier holds BIER's own nouns and their forms on the wire: the BFR-id with its set and bit, the BIFT-id, the
// encapsulations, the header, and the BitString, whose bits count from 1, which is the last to be sent (RFC 8296
// section 2.1.2). It also has the backup egress TLVs of OSPF and IS-IS (draft-chen-bier-egress-protect-07 section 3),
// to which IANA has assigned no types, so that each Codec is given one.
package bier
