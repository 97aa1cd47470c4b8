"""Finds the usual mistakes in an installation. It changes nothing, and can trip nothing."""
