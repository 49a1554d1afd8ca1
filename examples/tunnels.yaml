# P, Q and R know no BIER, so A and B are neighbours through a tunnel. D is the way round.
#
#   A --- P --- Q --- B --- C
#   |      \   /            |
#   |        R              |
#   +---------- D ----------+
nodes:
  - {name: A, bfr-id: 1}
  - {name: B, bfr-id: 2}
  - {name: C, bfr-id: 3}
  - {name: D, bfr-id: 4}
  - {name: P, bier: false}
  - {name: Q, bier: false}
  - {name: R, bier: false}
links:
  - {a: A, b: P}
  - {a: P, b: Q}
  - {a: Q, b: B}
  - {a: B, b: C}
  - {a: P, b: R}
  - {a: R, b: Q}
  - {a: A, b: D, cost: 5}
  - {a: D, b: C, cost: 5}
