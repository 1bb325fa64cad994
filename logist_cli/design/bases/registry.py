"""Every kind of variable."""

from logist_cli.common.json_fields import Json, require
from logist_cli.design.bases.basis import Basis
from logist_cli.design.bases.categorical import Categorical
from logist_cli.design.bases.numeric import Numeric
from logist_cli.design.bases.spline import Spline
from logist_cli.design.bases.transformed import Transformed
from logist_cli.design.sample import Sample
from logist_cli.options.option import Options
from logist_cli.statement.factors import Factor
from logist_cli.statement.variables import ClassList

# A factor is of the first kind that takes it, and Numeric takes any. So is a saved one, by its key.
BASES: list[type[Basis]] = [Spline, Transformed, Categorical, Numeric]


def learn_basis(factor: Factor, sample: Sample, declared: ClassList | None, options: Options) -> Basis:
    return next(basis for kind in BASES if (basis := kind.learn(factor, sample, declared, options)))


def bases_from_saved(saved: list[Json]) -> dict[str, Basis]:
    """By the labels of their factors."""
    bases = {}
    for slot, described in enumerate(saved):
        kinds = [kind for kind in BASES if kind.saved_key in described]
        require(kinds, "variables")
        basis = kinds[0].from_saved(described, slot)
        bases[basis.factor] = basis
    return bases
