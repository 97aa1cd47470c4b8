"""Tables of samples from spreadsheets, oscilloscopes and simulators."""
