"""HiPPSO's random number generators, functions and statistics, at arbitrary precision."""
