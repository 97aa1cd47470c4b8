"""Driving the relay without a substation: replay, playback and simulation."""
