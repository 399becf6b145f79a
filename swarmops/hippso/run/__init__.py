"""Runs a HiPPSO configuration, and writes its output files and backups."""
