# The proofs that `make formal` runs. docs/design/formal.md explains the keys.

- name: axil
  claim: AXI-Lite answers each request once, in time, and holds its answer
  method: pdr
  breaks:
    - {file: biernic_axil.v, from: "(rvalid_o && rready_i)", to: "rvalid_o", fails: response_stays}
    - {file: biernic_axil.v, from: "if (age_q[3] && read_o) begin", to: "begin", fails: data_stable}
    - {file: biernic_axil.v, from: "bvalid_o <= !read_o", to: "bvalid_o <= 1'b1", fails: none_unasked}
    - {file: biernic_axil.v, from: "reads_next_q || !can_write", to: "!can_write", fails: accepted}
    - {file: biernic_axil.v, from: "is_counter && !address_o[2]", to: "is_counter || !address_o[2]", fails: counter_whole}

- name: stream-wire
  claim: a network port holds each beat until it is taken
  harness: stream
  method: pdr
  cut: &before_the_fifo [editor, copier, "*.queue"]
  edits:
    - &short_bfd_queue {file: biernic_bfd_merge.v, from: ".DEPTH(32)", to: ".DEPTH(4)"}
  breaks:
    - {file: biernic_bfd_merge.v, from: "m_ready_i && s_beat_i[WIDTH-1]", to: "s_beat_i[WIDTH-1]", fails: beat_stable}

- name: stream-host
  claim: the host port holds each beat until it is taken
  harness: stream
  parameters: {BFD: 0}
  method: pdr
  cut: *before_the_fifo
  breaks:
    - {file: biernic_egress.v, from: "out_valid && out_ready", to: "out_valid", fails: valid_stays}

- name: banks
  claim: no bank is written while a frame uses it
  method: pdr
  breaks:
    - {file: biernic_control.v, from: " || draining_q)", to: ")", fails: not_written_in_use}
    - {file: biernic_bank_use.v, from: "if (enter != leave)", to: "if (leave) count_q <= count_q - 1'b1; else if (enter)", fails: not_written_in_use}

- name: fifo
  claim: the small FIFO gives each word once, in order
  method: induction
  depth: 6
  breaks:
    - {file: biernic_fifo.v, from: "DEPTH - SLACK", to: "DEPTH - SLACK + 1", fails: never_overfull}
    - {file: biernic_fifo.v, from: "count_q[0] && !pop_i", to: "count_q[0]", fails: none_invented}

- name: deep-fifo
  claim: the deep FIFO gives each word once, in order
  harness: fifo
  parameters: {DEEP: 1}
  method: induction
  depth: 6
  edits:
    - &collisions
      file: biernic_ram.v
      from: "data_o <= words[read_address_i]"
      to: "data_o <= write_i && write_address_i == read_address_i ? $anyseq(WIDTH) : words[read_address_i]"
  breaks:
    - {file: biernic_deep_fifo.v, from: "stored_q && (pop_i || !valid_o)", to: "stored_q", fails: in_order}
    - {file: biernic_deep_fifo.v, from: "read || (valid_o && !pop_i)", to: "read", fails: none_lost}

- name: merge
  claim: BFD frames and data never split each other
  method: pdr
  edits: [*short_bfd_queue]
  breaks:
    - {file: biernic_bfd_merge.v, from: ": !within_q)", to: ": 1'b1)", fails: not_split}
    - {file: biernic_bfd_merge.v, from: "bfd_last ? admitted_q : room", to: "room", fails: not_split}

- name: queue
  claim: a frame leaves whole and in order, or is dropped whole and counted
  method: induction
  depth: 5
  edits: [*collisions]
  breaks:
    - {file: biernic_queue.v, from: "if (!reading_i) free_q", to: "free_q", fails: whole}
    - {file: biernic_queue.v, from: "lost_q <= !last_i && !fits", to: "lost_q <= 1'b0", fails: whole}
    - {file: biernic_queue.v, from: "last_i && good_i && !fits", to: "1'b0", fails: none_lost}

- name: verdicts
  claim: verdicts leave once, in order, and never while pending
  method: pdr
  edits:
    - {file: biernic_verdicts.v, from: ".DEPTH(16)", to: ".DEPTH(4)"}
  breaks:
    - {file: biernic_verdicts.v, from: "push_i && !pending_i,", to: "push_i,", fails: in_order}
    - {file: biernic_verdicts.v, from: "final_q[place]", to: "final_q[write_q]", fails: none_lost}

- name: host-merge
  claim: the host's streams merge a whole frame at a time
  harness: host_merge
  method: pdr
  breaks:
    - {file: shells/biernic_host_merge.v, from: ": !in_frame_q", to: ": 1'b1", fails: not_split}
    - {file: shells/biernic_host_merge.v, from: "? m_tready_i && m_tlast_o", to: "? m_tlast_o", fails: beat_stable}

- name: host-queue
  claim: a frame for the host leaves whole and in order, or is dropped whole and counted
  harness: host_queue
  method: induction
  depth: 5
  edits:
    - *collisions
    - {file: shells/biernic_host_queue.v, from: "AW = 9", to: "AW = 2"}
    - {file: shells/biernic_host_queue.v, from: ".DEPTH(256)", to: ".DEPTH(4)"}
  breaks:
    - {file: shells/biernic_host_queue.v, from: "write_q <= stored_q;", to: "", fails: in_order}
    - {file: shells/biernic_host_queue.v, from: "!m_tvalid_o || m_tready_i", to: "1'b1", fails: beat_stable}

- name: sweep-early
  claim: the sweep sets no down bit before its deadline
  harness: timers
  method: induction
  depth: 5
  edits: [*collisions]
  breaks:
    - {file: biernic_bfd_timers.v, from: "LISTEN_UNTIL] - now_i", to: "LISTEN_UNTIL] + ~now_i", fails: not_early}
    - {file: biernic_bfd_timers.v, from: "rx_left2_q <= timers[`BN_TIMERS_LISTEN_UNTIL] - now_i", to: "rx_left2_q <= {timers[`BN_TIMERS_LISTEN_UNTIL] < now_i, 31'd0}", fails: not_early}
    - {file: biernic_bfd_timers.v, from: " && !(write_i && session_i == at_q)", to: "", fails: not_early}

- name: sweep-late
  claim: the sweep sets the down bit soon after its deadline
  harness: timers
  parameters: {LATE: 1}
  method: induction
  depth: 3
  edits: [*collisions]
  breaks:
    - {file: biernic_bfd_timers.v, from: "if (sooner_i || used_i == 0)", to: "if (used_i == 0)", fails: not_late}
    - {file: biernic_bfd_timers.v, from: "32'(soonest_q) + 1'b1", to: "32'(soonest_q) + 2'd2", fails: not_late}
    - {file: biernic_bfd_timers.v, from: " && nearest3_q < soonest_q", to: "", fails: not_late}

- name: worker
  claim: a session expires exactly when its silence exceeds the detection time
  method: induction
  depth: 7
  breaks:
    - {file: biernic_bfd_worker.v, from: "rx_age_q > 32'(detection_q)", to: "rx_age_q >= 32'(detection_q)", fails: not_early}
    - {file: biernic_bfd_worker.v, from: "rx_age_q > 32'(detection_q)", to: "now_q > heard_at_q && rx_age_q > 32'(detection_q)", fails: not_late}
    - {file: biernic_bfd_worker.v, from: "32'(detection_q) + 1'b1", to: "32'(detection_q)", fails: deadline}
    - {file: biernic_bfd_worker.v, from: "sooner_o <= news_q ||", to: "sooner_o <=", fails: warns_the_sweep}

- name: copies
  claim: no bit goes to two copies, and none is invented or lost
  method: bounded
  depth: 22
  breaks:
    - {file: biernic_rows.v, from: "hit & ~followed(hit, joined_q)", to: "hit", fails: one_copy_each}
    - {file: biernic_copier.v, from: "lanes1_q[lane] && row[BSL+32]", to: "lanes1_q[lane]", fails: not_invented}
    - {file: biernic_editor.v, from: "data_i & mask0_q[511:0]", to: "data_i", fails: not_twice}

- name: copier
  claim: each row goes into one copy, from the frame's own bank, under any stalls
  method: bounded
  depth: 30
  zeroed: true
  breaks:
    - {file: biernic_copier.v, from: "(merging_q ? mask_o : 0)", to: "mask_o", fails: each_row_once}
    - {file: biernic_copier.v, from: "({meta1_q[`BN_META_BANK],", to: "({meta0_q[`BN_META_BANK],", fails: one_bank}

- name: view
  claim: a frame sees one bank and one down vector, on its second pass too
  method: pdr
  zeroed: true
  cut: [prune]
  edits:
    - {file: biernic_repair.v, from: "free_q + 1'b1", to: "free_q ^ 1'b1"}
    - {file: biernic_repair.v, from: "listed_q + 1'b1", to: "listed_q ^ 1'b1"}
    - {file: biernic_repair.v, from: "oldest_q + 1'b1", to: "oldest_q ^ 1'b1"}
  breaks:
    - {file: biernic_lookup.v, from: "bank2_q <= bank1_q", to: "bank2_q <= bank_i", fails: one_bank}
    - {file: biernic_lookup.v, from: "<= {repaired_meta[`BN_META_BANK],", to: "<= {bank_i,", fails: one_bank}
    - {file: biernic_lookup.v, from: "bucket3_q, down_q} <= repaired_context[0+:7+DOWN_BITS]", to: "bucket3_q} <= repaired_context[DOWN_BITS+:7]", fails: one_down_vector}
