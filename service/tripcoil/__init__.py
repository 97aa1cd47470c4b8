"""Tripcoil: a software protection relay."""
