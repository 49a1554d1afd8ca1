# Three routers on one Ethernet switch, and a dearer way round it.
#
#   S --- A ----------- X
#         |             |
#   ======+==+=====+==  |   the LAN "core"
#            |     |    |
#            B     C ---'
#            |     |
#            `- R -'
nodes:
  - {name: S, bfr-id: 1}
  - {name: A}
  - {name: B, bfr-id: 2}
  - {name: C, bfr-id: 3}
  - {name: R, bfr-id: 4}
  - {name: X}
links:
  - {a: S, b: A}
  - {a: B, b: R}
  - {a: C, b: R, cost: 2}
  - {a: A, b: X, cost: 2}
  - {a: X, b: C, cost: 2}
lans:
  - name: core
    members: [A, B, {node: C, cost: 2}]
