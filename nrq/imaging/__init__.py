"""Ordinary picture files <-> Picture; metrics; plots."""
