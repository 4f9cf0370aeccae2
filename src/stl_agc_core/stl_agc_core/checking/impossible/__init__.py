"""Proofs that no controller could meet a mission. Every bound here errs towards `possible`."""
