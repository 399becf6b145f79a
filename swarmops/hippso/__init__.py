"""HiPPSO's configuration files, run on the PSO of `swarmops.pso`.

HiPPSO is by Alexander Raß and Manuel Schmitt. See A. Raß, "High Precision Particle Swarm
Optimization Algorithm (HiPPSO)", Journal of Open Research Software 8(1):4, 2020.

The entry point is the command `swarmops hippso`; nothing here is public. The modules need gmpy2.
"""
