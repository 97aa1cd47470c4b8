"""The bay: samples in, decisions out. It does no I/O and reads no clock."""
