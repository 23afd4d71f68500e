"""Opening a scenario from any kind of file, and writing an editable copy of one."""
