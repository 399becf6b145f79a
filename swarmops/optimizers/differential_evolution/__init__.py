"""Differential evolution and its relatives: DE, DESuite, JDE, L-SHADE, ELG, FAE and MYG."""
