# The one description of the core's registers. `make generate` turns it into
# hw/verilog/biernic_regs.vh, driver/registers.go and docs/reference/registers.md.
intro: |
  The core has a 1 MiB window of 32-bit registers on AXI-Lite. Accesses are whole, aligned words. An address that
  is not listed reads as 0 and ignores writes. Within one major version, registers are only ever added.

  There are two banks of tables. To update, wait until `STATUS.draining` is clear, `SELECT` the spare bank, write
  what differs, and write `COMMIT`. The core refuses writes to a bank that packets can still see. Banked registers
  read back from a copy that is written together with the datapath's own. Reset stops forwarding, and clears
  neither tables nor counters.

  Counters have 64 bits. Reading the low word latches the high word, which the odd word of any counter's place
  then returns.

  Masks are in the order of the wire: bit 1 is the lowest of word BSL/32 − 1. The *position* of a bit is 8 × its
  byte in the BitString, from the first, plus its place in that byte, from the lowest.

  In a port field, the number `PORTS` is the host port, and anything above it drops and counts as `no_route`.

constants:
  - {name: magic_value, value: 0x42494552}
  - {name: version_major, value: 1}
  - {name: version_minor, value: 0}
  - {name: row_forward, value: 0}
  - {name: row_te, value: 1}
  - {name: row_switch, value: 2}
  - {name: row_repair, value: 3}
  - {name: row_graft, value: 4}
  - {name: next_own, value: 256}

blocks:
  - name: control
    base: 0x00000
    size: 0x1000
    registers:
      - {name: magic, offset: 0x00, access: R, doc: '0x42494552, "BIER"'}
      - name: version
        offset: 0x04
        access: R
        doc: Version of this register map, 1.0
        fields:
          - {name: minor, bits: [15, 0]}
          - {name: major, bits: [31, 16]}
      - {name: ports, offset: 0x08, access: R, doc: Network ports}
      - {name: bsl, offset: 0x0c, access: R, doc: "The longest BitString, in bits"}
      - {name: tables, offset: 0x10, access: R, doc: Tables in each bank}
      - {name: rows, offset: 0x14, access: R, doc: Rows in each table}
      - {name: down_bits, offset: 0x18, access: R, doc: Width of the down vector}
      - {name: adjacencies, offset: 0x1c, access: R, doc: Adjacencies in each bank}
      - {name: labels, offset: 0x20, access: R, doc: Label entries in each bank}
      - {name: bfd_sessions, offset: 0x24, access: R, doc: "BFD sessions; 0 in a build without the BFD engine"}
      - {name: repair_bits, offset: 0x28, access: R, doc: "The longest BitString, up to `BSL`, that BIER-TE fast reroute repairs; 0 in a build without it"}
      - name: status
        offset: 0x40
        access: R
        fields:
          - {name: bank, bits: [0, 0], doc: the active bank}
          - {name: loaded, bits: [1, 1], doc: "a bank was committed since reset; until then all frames pass through"}
          - {name: draining, bits: [2, 2], doc: packets still use the spare bank}
          - {name: refused, bits: [3, 3], doc: "a banked write was refused, and `COMMIT` is ignored"}
      - name: commit
        offset: 0x44
        access: W
        fields:
          - {name: bank, bits: [0, 0], doc: the bank that packets see from now on}
      - {name: acknowledge, offset: 0x48, access: W, doc: "Any write clears `STATUS.refused`"}
      - name: select
        offset: 0x4c
        access: RW
        fields:
          - {name: table, bits: [5, 0], doc: the table that `TABLE` and `ROW` reach}
          - {name: bank, bits: [8, 8], doc: the bank that banked registers reach}
      - {name: link, offset: 0x50, access: R, doc: Bit n is port n's link signal}
      - name: stall
        offset: 0x54
        access: RW
        fields:
          - {name: limit, bits: [15, 0], doc: "microseconds of back-pressure after which a port drops its queue; 1000 after reset"}
      - {name: protos, offset: 0x58, access: RW, doc: "Bit n lets Proto n be delivered to the host; 1 to 6 after reset"}
      - {name: down, offset: 0x100, words: 8, access: R, doc: "The down vector, lowest bits first"}
      - {name: down_set, offset: 0x120, words: 8, access: W, doc: Each 1 sets a down bit. This is the switchover}
      - {name: down_clear, offset: 0x140, words: 8, access: W, doc: "Each 1 clears a down bit, unless a link signal holds it"}

  - name: bank
    doc: Banked.
    base: 0x01000
    size: 0x100
    registers:
      - name: node
        offset: 0x0
        access: RW
        fields:
          - {name: label, bits: [19, 0], doc: popped on arrival when another label follows}
          - {name: valid, bits: [20, 20]}

  - name: table
    doc: Banked. The keys of the selected table; it is unused if neither is valid.
    base: 0x01100
    size: 0x100
    registers:
      - name: mpls
        offset: 0x0
        access: RW
        fields:
          - {name: label, bits: [19, 0], doc: finds the table under Ethertype 0x8847}
          - {name: valid, bits: [20, 20]}
      - name: non_mpls
        offset: 0x4
        access: RW
        fields:
          - {name: bift_id, bits: [19, 0], doc: finds the table under Ethertype 0xAB37}
          - {name: valid, bits: [20, 20]}
      - name: length
        offset: 0x8
        access: RW
        fields:
          - {name: bsl, bits: [2, 0], doc: "log2(bits) − 5"}

  - name: port
    doc: Banked. One for each network port.
    base: 0x02000
    size: 0x400
    stride: 0x40
    registers:
      - {name: mac_low, offset: 0x00, access: RW, doc: "The last four bytes of the port's MAC; a MAC of zero accepts every address"}
      - name: mac_high
        offset: 0x04
        access: RW
        fields:
          - {name: bytes, bits: [15, 0], doc: the first two}
      - {name: watch, offset: 0x20, words: 8, access: RW, doc: The down bits that are set while the link signal is off}

  - name: count
    doc: |
      One for each network port, and then the host port. Each frame that a port receives is counted in exactly one
      counter from `FORWARDED` on. Bytes exclude the FCS, and are not exact for a beat with a gap in `tkeep`.
    base: 0x04000
    size: 0x4000
    stride: 0x200
    counters: true
    registers:
      - {name: rx_frames, offset: 0x00, doc: Frames received}
      - {name: rx_bytes, offset: 0x08, doc: Bytes received}
      - {name: tx_frames, offset: 0x10, doc: Frames sent}
      - {name: tx_bytes, offset: 0x18, doc: Bytes sent}
      - {name: bad_proto, offset: 0x20, drop: true, doc: "Received, and not delivered to the host since `PROTOS` lacks the Proto; other copies leave"}
      - {name: queue_full, offset: 0x28, drop: true, doc: "Frames for this port, BFD packets too, that found its queue full"}
      - {name: port_down, offset: 0x30, drop: true, doc: "Copies for this port while its link signal was off. On the host port: frames that were sent, and that the shell then dropped for a stalled stream"}
      - {name: port_stalled, offset: 0x38, drop: true, doc: Copies for this port while it was stalled beyond `STALL`}
      - {name: forwarded, offset: 0x100, doc: "BIER packets with a row for every bit"}
      - {name: switched, offset: 0x108, doc: Frames that the label table sent on}
      - {name: passed, offset: 0x110, doc: Other frames passed between wire and host}
      - {name: bad_frame, offset: 0x118, drop: true, doc: "The MAC flagged an error, or `tkeep` had a gap"}
      - {name: runt, offset: 0x120, drop: true, doc: Shorter than an Ethernet header}
      - {name: oversize, offset: 0x128, drop: true, doc: "Longer than 9,280 bytes: 9,216 and room for labels"}
      - {name: truncated, offset: 0x130, drop: true, doc: "Ended within the BIER header, or before the label that a pop exposes"}
      - {name: unknown_bift, offset: 0x138, drop: true, doc: No table has the non-MPLS BIFT-id}
      - {name: bad_stack, offset: 0x140, drop: true, doc: The BIER-MPLS label was not the bottom of the stack}
      - {name: bad_nibble, offset: 0x148, drop: true, doc: The nibble after a BIER-MPLS label was not 0101}
      - {name: bad_version, offset: 0x150, drop: true, doc: The version was not 0}
      - {name: bad_bsl, offset: 0x158, drop: true, doc: The BSL field disagreed with the table}
      - {name: expired, offset: 0x160, drop: true, doc: "TTL 0, or TTL 1 with somewhere further to go; at TTL 1 the host still gets its copy"}
      - {name: empty, offset: 0x168, drop: true, doc: The BitString was all zeros}
      - {name: no_route, offset: 0x170, drop: true, doc: "Some bit, or the frame, had no port to go to; other copies leave"}
      - {name: bfd_accepted, offset: 0x178, doc: BFD packets that a session took}
      - {name: bfd_bad_length, offset: 0x180, drop: true, doc: "A BFD Length below the least, or a length beyond the UDP payload, IP packet or frame"}
      - {name: bfd_bad_version, offset: 0x188, drop: true, doc: The BFD version was not 1}
      - {name: bfd_bad_checksum, offset: 0x190, drop: true, doc: "A wrong IPv4 or UDP checksum, or none over IPv6"}
      - {name: bfd_bad_field, offset: 0x198, drop: true, doc: "Detect Mult was 0, or the Multipoint bit was set"}
      - {name: bfd_bad_discriminator, offset: 0x1a0, drop: true, doc: "My Discriminator was 0, or Your Discriminator was 0 in state Init or Up"}
      - {name: bfd_no_session, offset: 0x1a8, drop: true, doc: "For no session of the core's, and beyond what `BFD.STRANGERS` lets pass"}
      - {name: bfd_authenticated, offset: 0x1b0, drop: true, doc: "For a session of the core's, which has no authentication, and with the A bit"}
      - {name: bfd_bad_ttl, offset: 0x1b8, drop: true, doc: Below the session's least TTL}
      - {name: bfd_overflow, offset: 0x1c0, drop: true, doc: "Good, but the engine's queue for this port was full"}
      - {name: repaired, offset: 0x1c8, doc: BIER-TE packets that were forwarded after prune and graft}
      - {name: repair_overflow, offset: 0x1d0, drop: true, doc: "BIER-TE packets that found the repair unit full, or the lookup without a cycle to spare; the copies for healthy adjacencies leave"}

  - name: adjacency
    doc: Banked.
    base: 0x10000
    size: 0x10000
    stride: 0x40
    registers:
      - {name: dst_low, offset: 0x0, access: RW, doc: The last four bytes of the destination MAC}
      - {name: src_low, offset: 0x4, access: RW, doc: The last four bytes of the source MAC}
      - name: mac_high
        offset: 0x8
        access: RW
        doc: The first two bytes of each
        fields:
          - {name: dst, bits: [15, 0]}
          - {name: src, bits: [31, 16]}
      - name: format
        offset: 0xc
        access: RW
        fields:
          - {name: vlan, bits: [11, 0], doc: 0 for untagged}
          - {name: pushes, bits: [15, 12], doc: "labels to push, 0 to 8"}
          - {name: non_mpls, bits: [16, 16], doc: "BIER copies that push nothing leave under Ethertype 0xAB37"}
          - {name: port, bits: [24, 20], doc: "for read-back; rows and labels carry the port that counts"}
          - {name: used, bits: [31, 31], doc: for read-back}
      - name: push
        offset: 0x10
        words: 8
        access: RW
        doc: Outermost first
        fields:
          - {name: label, bits: [19, 0]}

  - name: label
    doc: Banked. Label n is looked for in entries 2s and 2s + 1, where s is n modulo `LABELS`/2.
    base: 0x20000
    size: 0x10000
    stride: 0x10
    registers:
      - name: key
        offset: 0x0
        access: RW
        fields:
          - {name: label, bits: [19, 0]}
          - {name: valid, bits: [20, 20]}
          - {name: protected, bits: [21, 21], doc: the backup hop is taken while the watched bit is down}
          - {name: watch, bits: [31, 24], doc: a down bit}
      - name: ports
        offset: 0x4
        access: RW
        fields:
          - {name: primary, bits: [4, 0]}
          - {name: backup, bits: [12, 8]}
      - name: hop
        offset: 0x8
        words: 2
        access: RW
        doc: The primary, then the backup
        fields:
          - {name: out, bits: [19, 0], doc: the label to swap in}
          - {name: adjacency, bits: [29, 20]}
          - {name: pop, bits: [30, 30]}

  - name: bfd
    doc: |
      The BFD engine. A session is reached through the record from `CONTROL` on: a load fills it, and a store takes
      its RW fields. Touch neither the record nor `COMMAND` while `STATUS.busy` is set. Times are in microseconds,
      and those that the engine derives stop at 2^30 − 1. Reset clears `USED`, and nothing that is in RAM.
    base: 0x30000
    size: 0x400
    registers:
      - name: status
        offset: 0x00
        access: R
        fields:
          - {name: used, bits: [12, 0]}
          - {name: attention, bits: [16, 16], doc: "a bit of `EVENTS` was set since the last write to `ATTEND`"}
          - {name: busy, bits: [17, 17], doc: a command is under way}
          - {name: stale, bits: [18, 18], doc: "the last command was a store with an old `epoch`, and did nothing"}
      - {name: used, offset: 0x04, access: W, doc: "How many sessions, from the first, have been created. While it is 0, BFD packets pass like any other"}
      - {name: attend, offset: 0x08, access: W, doc: "Any write clears `STATUS.attention`"}
      - name: command
        offset: 0x0c
        access: W
        fields:
          - {name: session, bits: [11, 0]}
          - {name: store, bits: [16, 16], doc: "else a load, which clears the session's event and `heard`"}
          - {name: create, bits: [17, 17], doc: "with `store`: forget the peer and the counters, whatever the epoch"}
          - {name: send, bits: [18, 18], doc: "with `store`: send a packet at once"}
      - name: strangers
        offset: 0x10
        access: RW
        fields:
          - {name: limit, bits: [15, 0], doc: "BFD packets for no session that each port passes to the host in 1,024 µs; 64 after reset"}
      - name: path_select
        offset: 0x14
        access: W
        doc: What `PATH` and `PATH_END` reach
        fields:
          - {name: slot, bits: [0, 0], doc: which of the session's two paths}
          - {name: session, bits: [12, 1]}
      - name: control
        offset: 0x80
        access: RW
        fields:
          - {name: enabled, bits: [0, 0]}
          - {name: passive, bits: [1, 1], doc: sends nothing while the remote discriminator is 0}
          - {name: has_path, bits: [2, 2], doc: else it sends nothing}
          - {name: slot, bits: [3, 3], doc: the path in use}
          - {name: latch, bits: [4, 4], doc: "a failure sets `down_bit`"}
          - {name: failed, bits: [5, 5], doc: "the engine sets it on leaving Up, unless the peer said AdminDown"}
          - {name: heard, bits: [6, 6], doc: "read-only: a packet that moves the state machine on awaits software"}
          - {name: closing, bits: [7, 7], doc: "read-only: a Final has ended a Poll Sequence, and no packet without one has followed"}
          - {name: down_bit, bits: [15, 8]}
          - {name: epoch, bits: [23, 16], doc: "changes when the engine changes the local or remote state; a store must repeat it"}
      - name: header
        offset: 0x84
        access: RW
        doc: The first word of the packets that are sent. Bits that are not listed read as 0
        fields:
          - {name: multiplier, bits: [15, 8]}
          - {name: independent, bits: [19, 19], doc: the C bit}
          - {name: poll, bits: [21, 21], doc: a Final clears it}
          - {name: state, bits: [23, 22]}
          - {name: diag, bits: [28, 24]}
      - {name: discriminator, offset: 0x88, access: RW, doc: My Discriminator}
      - {name: desired_tx, offset: 0x8c, access: RW, doc: "Desired Min TX Interval. Unless the state is Up, the engine raises it to a second"}
      - {name: required_rx, offset: 0x90, access: RW, doc: Required Min RX Interval}
      - {name: active_tx, offset: 0x94, access: RW, doc: "What stands for `DESIRED_TX` in the timers while Up; they differ during a Poll Sequence"}
      - {name: active_rx, offset: 0x98, access: RW, doc: "Likewise for `REQUIRED_RX`, in any state"}
      - name: remote_header
        offset: 0x9c
        access: R
        doc: From the last packet. Bits that are not listed read as 0
        fields:
          - {name: multiplier, bits: [15, 8]}
          - {name: demand, bits: [17, 17]}
          - {name: independent, bits: [19, 19]}
          - {name: state, bits: [23, 22]}
          - {name: diag, bits: [28, 24]}
      - {name: remote_discriminator, offset: 0xa0, access: R, doc: 0 after a detection time without a packet}
      - {name: remote_desired_tx, offset: 0xa4, access: R, doc: From the last packet}
      - {name: remote_required_rx, offset: 0xa8, access: R, doc: From the last packet}
      - {name: interval, offset: 0xac, access: R, doc: "Between the packets that are sent, before jitter"}
      - {name: detection, offset: 0xb0, access: R, doc: The detection time}
      - {name: failures, offset: 0xb4, access: R, doc: "How often the engine has set `failed`"}
      - {name: received, offset: 0xb8, words: 2, access: R, doc: "Packets, low word first"}
      - {name: sent, offset: 0xc0, words: 2, access: R, doc: "Packets, low word first"}
      - {name: path, offset: 0x100, words: 24, access: W, doc: "The headers up to the UDP checksum, first byte lowest"}
      - name: path_end
        offset: 0x17c
        access: W
        fields:
          - {name: sum, bits: [15, 0], doc: the one's complement sum of the pseudo-header and the UDP header}
          - {name: words, bits: [20, 16], doc: "of `PATH`, 10 to 24"}
          - {name: port, bits: [28, 24]}
      - {name: events, offset: 0x200, words: 128, access: R, doc: "A bit for each session that has news, lowest first"}

  - name: next
    doc: |
      Banked. For the one BIER-TE table that has fast reroute: at a bit's position, the bits of the router to which it
      leads, and at index 256 this router's own. Pruning keeps what can be reached from those.
    base: 0x34000
    size: 0x4000
    stride: 0x20
    registers:
      - {name: mask, offset: 0x0, words: 8, access: RW, doc: The bits}

  - name: row
    doc: Banked. The rows of the selected table. Rows of plain BIER that can hold at once must not share a bit.
    base: 0x40000
    size: 0x20000
    stride: 0x100
    registers:
      - name: action
        offset: 0x0
        access: RW
        fields:
          - {name: bift_id, bits: [19, 0], doc: what the copy carries}
          - {name: adjacency, bits: [29, 20]}
          - {name: backup, bits: [30, 30], doc: the row is a backup entry}
          - {name: joined, bits: [31, 31], doc: "shares a copy with the row before, whose port, adjacency and BIFT-id it must have"}
      - name: match
        offset: 0x4
        access: RW
        fields:
          - {name: buckets, bits: [15, 0], doc: "the ECMP buckets that it serves; 0 in an unused row"}
          - {name: port, bits: [20, 16]}
      - name: state
        offset: 0x8
        access: R
        fields:
          - {name: holds, bits: [0, 0], doc: the condition matches the down vector}
          - {name: bea, bits: [1, 1], doc: "it does, and the row is a backup"}
      - name: kind
        offset: 0xc
        access: RW
        fields:
          - {name: position, bits: [9, 0], doc: "of the one bit on which the row hits, unless `code` is 0"}
          - {name: code, bits: [18, 16], doc: "0: hits on `MASK`, and the copy keeps those bits. 1, BIER-TE: the copy keeps `MASK`. 2, Bit Protection Switching: the copy has `MASK` set. 3: the packet is pruned, grafted and looked up again, and if the row hits then too, counted as `no_route`. 4: the row's `GRAFT` applies to such a packet"}
      - {name: value, offset: 0x20, words: 8, access: RW, doc: What the down vector must be}
      - {name: care, offset: 0x40, words: 8, access: RW, doc: In which bits it must be that}
      - {name: mask, offset: 0x80, words: 32, access: RW, doc: The F-BM}

  - name: graft
    doc: Banked. One for each row of the BIER-TE table that has fast reroute. Those of the rows that hit apply in order.
    base: 0x60000
    size: 0x10000
    stride: 0x80
    registers:
      - {name: set, offset: 0x00, words: 8, access: RW, doc: "Bits to set; zeros beyond the table's BSL"}
      - {name: clear, offset: 0x20, words: 8, access: RW, doc: Bits to clear before that}
      - name: trigger
        offset: 0x40
        access: RW
        fields:
          - {name: position, bits: [7, 0], doc: of a bit that must have outlasted the pruning}

  - name: sent
    doc: One for each network port, and then the host port.
    base: 0x80000
    size: 0x40000
    stride: 0x2000
    registers:
      - {name: copies, offset: 0x0, words: 2048, access: R, doc: "A counter for each adjacency, of the copies that this port sent to it"}

  - name: bfd_key
    doc: |
      The hash table that finds a packet's session; it has 8 × `BFD_SESSIONS` entries. The key is Your Discriminator,
      or if that is 0, the CRC-32 (reflected, from 0, not inverted) of 33 bytes: the source address in 16, the
      destination address in 16, and a byte with bit 0 set for IPv6. IPv4 addresses are padded with zeros. For a single
      hop, the destination gives way to the VLAN in two bytes, low byte first, and the port in one. With n = 4 ×
      `BFD_SESSIONS`, key k is looked for in entries 2 × (k mod n) and 2 × (k / n mod n) + 1.
    base: 0xc0000
    size: 0x40000
    stride: 0x8
    registers:
      - {name: value, offset: 0x0, access: RW, doc: The key}
      - name: match
        offset: 0x4
        access: RW
        fields:
          - {name: session, bits: [11, 0]}
          - {name: min_ttl, bits: [23, 16]}
          - {name: multihop, bits: [24, 24], doc: "UDP port 4784 rather than 3784"}
          - {name: by_address, bits: [25, 25], doc: the key is a CRC}
          - {name: valid, bits: [26, 26]}
