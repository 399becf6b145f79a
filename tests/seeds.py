"""Claims about a random search, tested on several seeds.

Processors round differently, and one differing bit sends Auto or CMA-ES along another path. What
holds for one seed on one machine may therefore be luck.
"""


def holds_for_most_seeds(claim, seeds=11):
    """Tell whether ``claim(seed)`` is true for most of an odd number of seeds.

    It stops once that is decided. With 11, a claim that is true in nine runs of ten is rejected
    once in 3,000 times.
    """
    votes = []
    for seed in range(seeds):
        votes.append(bool(claim(seed)))
        if votes.count(votes[-1]) > seeds // 2:
            break
    return votes[-1]
