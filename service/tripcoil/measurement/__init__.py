"""From samples to phasors, frequency and sequence quantities."""
