bsl: 64
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}]
links: [{a: A, b: B}]
