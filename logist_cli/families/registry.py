"""Every family, and every other method of modelling."""

from logist_cli.families.bayes.method import Bayes
from logist_cli.families.binomial import Binomial
from logist_cli.families.cox.family import Cox
from logist_cli.families.cox.varying import VaryingCox
from logist_cli.families.linear import Linear
from logist_cli.families.ordinal import Ordinal
from logist_cli.fitting.method import Method

FAMILIES: list[type[Method]] = [Binomial, Ordinal, Cox, VaryingCox, Linear, Bayes]


def family_named(name: str) -> type[Method]:
    """By the name in a saved model. Raises ValueError for one that is not known."""
    for family in FAMILIES:
        if family.name == name:
            return family
    raise ValueError(f"its family, {name}, is not known")
