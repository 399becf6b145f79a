"""The rules by which a portfolio divides its budget."""

import abc
import math

import attrs

from swarmops.model.parameters import parameter
from swarmops.stages.base import Account


@attrs.frozen
class Rule(abc.ABC):
    """Divides a portfolio's budget. Subclass it and write ``weight``.

    >>> class Loyal(Rule):
    ...     def weight(self, account):
    ...         return account.stage.share * (1 + account.improvements) ** 0.5
    """

    @abc.abstractmethod
    def weight(self, account: Account) -> float:
        """Return a number above 0. For now, stages get evaluations in proportion to these.

        Args:
            account: The record so far of the stage to weigh.
        """


@attrs.frozen
class Proportional(Rule):
    """Each stage gets its share, whatever it finds."""

    def weight(self, account: Account) -> float:
        return account.stage.share


@attrs.frozen
class Favour(Rule):
    """Gives more to the stage that last improved the answer.

    Attributes:
        factor: What that stage's share is multiplied by.
    """

    factor: float = parameter(3.0, low=1.0, high=10.0, minimum=1, maximum=1000)

    def weight(self, account: Account) -> float:
        return account.stage.share * (self.factor if account.leads else 1)


@attrs.frozen
class Balanced(Favour):
    """The rule of ``Auto``: it favours the leader, and heeds each stage's ``Behaviour``.

    With noise it favours none, since a lead would be mostly luck.

    Attributes:
        hurry: Multiplies the share of a stage that pays late, during its first attempt.
        boredom: The share of a local stage that keeps ending at the best point is divided by the
            number of those repeats, to this power.
        misled: Multiplies the share of a stage that noise misleads, in a noisy run.
    """

    hurry: float = parameter(20.0, low=1.0, high=100.0, minimum=1e-6, maximum=1e6, log=True)
    boredom: float = parameter(2.0, low=0.0, high=4.0, minimum=0, maximum=10)
    misled: float = parameter(0.01, low=1e-3, high=1.0, minimum=1e-12, maximum=1e6, log=True)

    def weight(self, account: Account) -> float:
        behaviour = account.stage.behaviour
        if account.noisy:
            return account.stage.share * (self.misled if behaviour.noise == "misled" else 1)
        weight = super().weight(account)
        if behaviour.local and account.repeats > 1:
            return weight / math.pow(account.repeats, self.boredom)
        return weight * self.hurry if behaviour.pays_late and not account.attempts else weight
