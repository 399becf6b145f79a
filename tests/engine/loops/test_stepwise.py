"""Slips in a user's stepwise method are named, where they could pass unnoticed."""

import pytest

from swarmops import InputError, Proposal, StepwiseOptimizer
from swarmops.testing.probe import Probe


class Pair(StepwiseOptimizer):
    def start(self, batch, first):
        return first

    def propose(self, state, batch):
        return Proposal(batch.random_positions(2), rival=state)

    def update(self, state, batch, trial):
        pass


def test_one_rival_for_several_candidates_is_refused():
    with pytest.raises(InputError, match=r"one rival per candidate, shape \(1, 2\), got \(1, 1\)"):
        Pair(Probe()).optimize()


def test_a_start_that_returns_nothing_is_refused():
    class Forgetful(Pair):
        def start(self, batch, first):
            pass

    with pytest.raises(InputError, match="Forgetful.start must return the state"):
        Forgetful(Probe()).optimize()
