flows: [{group: 239.1.1.4, receivers: [B7]}]
