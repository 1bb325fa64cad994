"""What a user must be told about a fit: columns that it lacks, and estimates that it could not settle."""

from collections.abc import Iterator, Sequence

from logist_cli.common.errors import counted, listed
from logist_cli.models.binomial import Binomial
from logist_cli.models.fitting import Fit
from logist_cli.models.links import LOGIT
from logist_cli.models.newton import NOT_CONVERGED, SEPARATION
from logist_cli.statement.terms import Term


def cautions(fit: Fit, terms: Sequence[Term], is_stratified: bool) -> Iterator[str]:
    names = dict.fromkeys(name for term in terms for name in term)
    if lone := [name for name in names if len(fit.design.variables[name].levels) == 1]:
        yield f"{listed(lone)}: only one level among the rows used, so no parameter."
    if dropped := [fit.design.label(parameter) for parameter in fit.dropped]:
        constant = "constant within strata" if is_stratified else "constant"
        yield f"Dropped {listed(dropped, 30)}: {constant}, or collinear with earlier columns."
    if fit.status == NOT_CONVERGED:
        advice = fit.family.failure() or "Raise --maxiter, or give other starting values with --initial."
        yield f"The fit did not converge in {counted(len(fit.solution.history) - 1, 'iteration')}. {advice}"
    if fit.status == SEPARATION:
        yield _separation(fit)


def _separation(fit: Fit) -> str:
    family = fit.family
    names = [name for name in fit.infinite if name not in family.intercepts] or fit.infinite
    cause = "The data show complete or quasi-complete separation"
    if family.name == "cox":
        cause = "The likelihood is monotone (separation)"
    advice = "Use --firth, or remove" if isinstance(family, Binomial) and family.link == LOGIT else "Remove"
    return f"{cause}: the estimate is infinite for {listed(names, 30)}. {advice} the term or merge its levels."
