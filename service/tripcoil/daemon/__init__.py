"""The running relay: a keeper, a station process and protection workers."""
