"""A test set in software: it injects phasor states, and judges a relay by its events alone.

states > terminals > relay (in process, or live) > trace > shots > reports
"""
