"""The station process: storage and every face but the trip. Protection does not need it."""
