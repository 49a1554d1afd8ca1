# Tables written by hand, for `nicmgr apply --tables`. The keys are those of Tables in api/biernic/v1/intent.proto.
# This router is BFER 1. BFERs 2 and 3 lie behind east, and BFER 4 behind west.
ports:
  - {number: 0, mac: "02:00:00:00:01:00"}
  - {number: 1, mac: "02:00:00:00:01:01"}
neighbors:
  - {name: east, port: 0}
  - {name: west, port: 1}
adjacencies:
  - {name: host, host: true}
  - {name: east, port: 0, destination_mac: "02:00:00:00:02:00", source_mac: "02:00:00:00:01:00"}
  - {name: west, port: 1, destination_mac: "02:00:00:00:04:00", source_mac: "02:00:00:00:01:01"}
  - {name: tunnel to east, port: 1, destination_mac: "02:00:00:00:04:00", source_mac: "02:00:00:00:01:01", push_labels: [16002]}
bifts:
  - key: {sub_domain: 0, set: 0, bsl: 256}
    label: 1001
    entries:
      - bfr_id: 1
        paths:
          - hops:
              - {adjacency: host, bift_id: 1001}
      - bfr_id: 2
        paths:
          - hops: # the primary, and then a tunnel around its link
              - {adjacency: east, bift_id: 1002, neighbor: east}
              - {adjacency: tunnel to east, bift_id: 1002}
      - bfr_id: 3
        paths:
          - hops: # the primary, and then a loop-free alternate
              - {adjacency: east, bift_id: 1002, neighbor: east}
              - {adjacency: west, bift_id: 1004}
      - bfr_id: 4
        paths:
          - hops: # unprotected
              - {adjacency: west, bift_id: 1004}
