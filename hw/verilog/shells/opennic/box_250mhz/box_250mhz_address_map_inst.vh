// The shell wants this file from every plugin. biernic takes the box's whole window, so it needs no address map.
