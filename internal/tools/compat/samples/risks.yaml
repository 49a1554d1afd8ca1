# Shared risks, a LAN, and a receiver with one link.
nodes:
  - {name: A, bfr-id: 1}
  - {name: B, bfr-id: 2}
  - {name: C, bfr-id: 3}
  - {name: D, bfr-id: 4}
  - {name: E, bfr-id: 5}
  - {name: F, bfr-id: 6}
links:
  - {a: A, b: B, srlg: [1]}
  - {a: A, b: C, cost: 3, srlg: [1]}
  - {a: B, b: C}
  - {a: A, b: D, cost: 2}
  - {a: D, b: B, cost: 2}
  - {a: E, b: F}
lans:
  - {name: core, members: [A, D, E]}
