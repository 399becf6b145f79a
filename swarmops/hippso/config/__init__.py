"""Reads and checks a HiPPSO configuration file."""
