# OpenNIC's build.tcl sources this from the plugin's folder, and afterwards applies include_dirs.
set biernic_rtl [file normalize ../..]

# The files end in .v, and use some SystemVerilog.
read_verilog -sv [glob $biernic_rtl/*.v $biernic_rtl/shells/*.v $biernic_rtl/shells/opennic/*.v]
lappend include_dirs $biernic_rtl
