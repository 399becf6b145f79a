"""Checkpoints: when they are written, which call they belong to, and how a run is replayed."""
