// Code generated from hw/registers.yaml. DO NOT EDIT.
//
// BN_IN_x(address) says that a byte address is in block x, BN_x_INDEX slices out the element, and
// BN_x_WORD the word within it. A register is given as such a word number, a field as a bit range.
`ifndef BIERNIC_REGS_VH
`define BIERNIC_REGS_VH

`define BN_MAGIC_VALUE 32'h42494552
`define BN_VERSION_MAJOR 32'h00000001
`define BN_VERSION_MINOR 32'h00000000

`define BN_IN_CONTROL(address) (address[19:12] == 'h0)
`define BN_CONTROL_WORD 11:2
`define BN_MAGIC 0
`define BN_VERSION 1
`define BN_VERSION__MINOR 15:0
`define BN_VERSION__MAJOR 31:16
`define BN_PORTS 2
`define BN_BSL 3
`define BN_TABLES 4
`define BN_ROWS 5
`define BN_DOWN_BITS 6
`define BN_ADJACENCIES 7
`define BN_LABELS 8
`define BN_STATUS 16
`define BN_STATUS__BANK 0:0
`define BN_STATUS__LOADED 1:1
`define BN_STATUS__DRAINING 2:2
`define BN_STATUS__REFUSED 3:3
`define BN_COMMIT 17
`define BN_COMMIT__BANK 0:0
`define BN_ACKNOWLEDGE 18
`define BN_SELECT 19
`define BN_SELECT__TABLE 5:0
`define BN_SELECT__BANK 8:8
`define BN_LINK 20
`define BN_STALL 21
`define BN_STALL__LIMIT 15:0
`define BN_PROTOS 22
`define BN_DOWN 64
`define BN_DOWN_SET 72
`define BN_DOWN_CLEAR 80

`define BN_IN_BANK(address) (address[19:8] == 'h10)
`define BN_BANK_WORD 7:2
`define BN_BANK_NODE 0
`define BN_BANK_NODE__LABEL 19:0
`define BN_BANK_NODE__VALID 20:20

`define BN_IN_TABLE(address) (address[19:8] == 'h11)
`define BN_TABLE_WORD 7:2
`define BN_TABLE_MPLS 0
`define BN_TABLE_MPLS__LABEL 19:0
`define BN_TABLE_MPLS__VALID 20:20
`define BN_TABLE_NON_MPLS 1
`define BN_TABLE_NON_MPLS__BIFT_ID 19:0
`define BN_TABLE_NON_MPLS__VALID 20:20
`define BN_TABLE_LENGTH 2
`define BN_TABLE_LENGTH__BSL 2:0

`define BN_IN_PORT(address) (address[19:10] == 'h8)
`define BN_PORT_INDEX 9:6
`define BN_PORT_WORD 5:2
`define BN_PORT_MAC_LOW 0
`define BN_PORT_MAC_HIGH 1
`define BN_PORT_MAC_HIGH__BYTES 15:0
`define BN_PORT_WATCH 8

`define BN_IN_COUNT(address) (address[19:13] == 'h2)
`define BN_COUNT_INDEX 12:8
`define BN_COUNT_WORD 7:2
`define BN_COUNT_RX_FRAMES 0
`define BN_COUNT_RX_BYTES 2
`define BN_COUNT_TX_FRAMES 4
`define BN_COUNT_TX_BYTES 6
`define BN_COUNT_BAD_PROTO 8
`define BN_COUNT_QUEUE_FULL 10
`define BN_COUNT_PORT_DOWN 12
`define BN_COUNT_PORT_STALLED 14
`define BN_COUNT_FORWARDED 32
`define BN_COUNT_SWITCHED 34
`define BN_COUNT_PASSED 36
`define BN_COUNT_BAD_FRAME 38
`define BN_COUNT_RUNT 40
`define BN_COUNT_OVERSIZE 42
`define BN_COUNT_TRUNCATED 44
`define BN_COUNT_UNKNOWN_BIFT 46
`define BN_COUNT_BAD_STACK 48
`define BN_COUNT_BAD_NIBBLE 50
`define BN_COUNT_BAD_VERSION 52
`define BN_COUNT_BAD_BSL 54
`define BN_COUNT_EXPIRED 56
`define BN_COUNT_EMPTY 58
`define BN_COUNT_NO_ROUTE 60

`define BN_IN_ADJACENCY(address) (address[19:16] == 'h1)
`define BN_ADJACENCY_INDEX 15:6
`define BN_ADJACENCY_WORD 5:2
`define BN_ADJACENCY_DST_LOW 0
`define BN_ADJACENCY_SRC_LOW 1
`define BN_ADJACENCY_MAC_HIGH 2
`define BN_ADJACENCY_MAC_HIGH__DST 15:0
`define BN_ADJACENCY_MAC_HIGH__SRC 31:16
`define BN_ADJACENCY_FORMAT 3
`define BN_ADJACENCY_FORMAT__VLAN 11:0
`define BN_ADJACENCY_FORMAT__PUSHES 15:12
`define BN_ADJACENCY_FORMAT__NON_MPLS 16:16
`define BN_ADJACENCY_FORMAT__PORT 24:20
`define BN_ADJACENCY_FORMAT__USED 31:31
`define BN_ADJACENCY_PUSH 4
`define BN_ADJACENCY_PUSH__LABEL 19:0

`define BN_IN_LABEL(address) (address[19:16] == 'h2)
`define BN_LABEL_INDEX 15:4
`define BN_LABEL_WORD 3:2
`define BN_LABEL_KEY 0
`define BN_LABEL_KEY__LABEL 19:0
`define BN_LABEL_KEY__VALID 20:20
`define BN_LABEL_KEY__PROTECTED 21:21
`define BN_LABEL_KEY__WATCH 31:24
`define BN_LABEL_PORTS 1
`define BN_LABEL_PORTS__PRIMARY 4:0
`define BN_LABEL_PORTS__BACKUP 12:8
`define BN_LABEL_HOP 2
`define BN_LABEL_HOP__OUT 19:0
`define BN_LABEL_HOP__ADJACENCY 29:20
`define BN_LABEL_HOP__POP 30:30

`define BN_IN_ROW(address) (address[19:17] == 'h2)
`define BN_ROW_INDEX 16:8
`define BN_ROW_WORD 7:2
`define BN_ROW_ACTION 0
`define BN_ROW_ACTION__BIFT_ID 19:0
`define BN_ROW_ACTION__ADJACENCY 29:20
`define BN_ROW_ACTION__BACKUP 30:30
`define BN_ROW_ACTION__JOINED 31:31
`define BN_ROW_MATCH 1
`define BN_ROW_MATCH__BUCKETS 15:0
`define BN_ROW_MATCH__PORT 20:16
`define BN_ROW_STATE 2
`define BN_ROW_STATE__HOLDS 0:0
`define BN_ROW_STATE__BEA 1:1
`define BN_ROW_VALUE 8
`define BN_ROW_CARE 16
`define BN_ROW_MASK 32

`define BN_IN_SENT(address) (address[19:18] == 'h2)
`define BN_SENT_INDEX 17:13
`define BN_SENT_WORD 12:2
`define BN_SENT_COPIES 0

`endif
