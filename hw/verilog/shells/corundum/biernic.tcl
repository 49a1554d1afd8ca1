# Adds biernic to a Corundum project. List it in the design's CONFIG_TCL_FILES, which are sourced more than once.
set biernic_rtl [file normalize [file dirname [info script]]/../..]
set biernic_fileset [get_filesets sources_1]

foreach biernic_file [glob $biernic_rtl/*.v $biernic_rtl/shells/*.v $biernic_rtl/shells/corundum/*.v] {
    if {[llength [get_files -quiet $biernic_file]] == 0} {
        add_files -fileset $biernic_fileset $biernic_file
    }
    # The files end in .v, and use some SystemVerilog.
    set_property file_type SystemVerilog [get_files $biernic_file]
}

set biernic_includes [get_property include_dirs $biernic_fileset]
if {$biernic_rtl ni $biernic_includes} {
    set_property include_dirs [lappend biernic_includes $biernic_rtl] $biernic_fileset
}
