# BIER-TE beside plain BIER, for `nicmgr apply --tables`. The keys are those of Tables in api/biernic/v1/intent.proto.
# This router, east and west form a triangle; north is reached by two links.
#
#   router  local_decap  adjacencies
#   this    1            10 to east, 11 to west, 12 to north, 13 to east and west, 14 round a ring, 15 to a far router
#   east    2            20 to west
#   west    3            30 to east
neighbors:
  - {name: east, port: 0}
  - {name: east/node, second_bit_of: [east]} # for a BFD session by way of west to set
adjacencies:
  - {name: host, host: true}
  - {name: east, port: 0, destination_mac: "02:00:00:00:02:00", source_mac: "02:00:00:00:01:00"}
  - {name: west, port: 1, destination_mac: "02:00:00:00:03:00", source_mac: "02:00:00:00:01:01"}
  - {name: north 1, port: 2, destination_mac: "02:00:00:00:04:00", source_mac: "02:00:00:00:01:02"}
  - {name: north 2, port: 3, destination_mac: "02:00:00:00:04:01", source_mac: "02:00:00:00:01:03"}
  - {name: far, port: 1, destination_mac: "02:00:00:00:03:00", source_mac: "02:00:00:00:01:01", push_labels: [16009]}
bifts:
  - key: {sub_domain: 0, set: 0, bsl: 64}
    label: 1001
    entries:
      - {bfr_id: 1, paths: [hops: [{adjacency: host, bift_id: 1001}]]}
      - {bfr_id: 2, paths: [hops: [{adjacency: east, bift_id: 1002}]]}
      - {bfr_id: 3, paths: [hops: [{adjacency: west, bift_id: 1003}]]}
  - key: {sub_domain: 1, set: 0, bsl: 64, kind: BIFT_KIND_TE}
    label: 2001
    te_entries:
      - bit: 1 # local_decap
        adjacencies:
          - paths: [hops: [{adjacency: host, bift_id: 2001}]]
      - bit: 10 # forward_connected, with fast reroute
        adjacencies:
          - paths: [hops: [{adjacency: east, bift_id: 2002}]]
        frr:
          neighbor: east
          grafts: # each clears all ways into the routers on its path, and then sets that path
            - {trigger: 20, clear_bits: [11, 20], set_bits: [11]}
            - {trigger: 2, clear_bits: [11, 20, 30], set_bits: [11, 30], unless_down: [east/node]}
      - bit: 11
        adjacencies:
          - paths: [hops: [{adjacency: west, bift_id: 2003}]]
      - bit: 12 # ECMP: one copy, by either path
        adjacencies:
          - paths:
              - hops: [{adjacency: north 1, bift_id: 2004}]
              - hops: [{adjacency: north 2, bift_id: 2004}]
      - bit: 13 # two adjacencies: a copy for each
        adjacencies:
          - paths: [hops: [{adjacency: east, bift_id: 2002}]]
          - paths: [hops: [{adjacency: west, bift_id: 2003}]]
      - bit: 14 # the routers of a ring share this bit
        adjacencies:
          - paths: [hops: [{adjacency: north 1, bift_id: 2004}]]
            do_not_clear: true
      - bit: 15 # forward_routed
        adjacencies:
          - paths: [hops: [{adjacency: far, bift_id: 2009}]]
    te_next: # fast reroute keeps only the bits that these reach
      - {bit: 10, next_bits: [2, 20]}
      - {bit: 11, next_bits: [3, 30]}
      - {bit: 13, next_bits: [2, 3, 20, 30]}
      - {bit: 20, next_bits: [3, 30]}
      - {bit: 30, next_bits: [2, 20]}
