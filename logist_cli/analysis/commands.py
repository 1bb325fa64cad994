"""A request, from start to finish."""

from logist_cli.analysis.fitting import fit_models
from logist_cli.analysis.publishing import Publisher, Screen
from logist_cli.analysis.request import Request
from logist_cli.analysis.run import Run


def carry_out(request: Request, screen: Screen) -> int:
    """Returns the exit status. The lesser commands are imported on demand, to keep a fit's start short."""
    with Run(request) as run:
        publisher = Publisher(run, screen)
        if request.command == "score":
            from logist_cli.analysis.scoring import score

            publisher.publish_rows(score(run))
            return run.status
        if request.command == "test":
            from logist_cli.analysis.testing import test_saved

            test_saved(run)
        elif request.command == "columns":
            from logist_cli.analysis.describing import describe

            describe(run)
        else:
            fit_models(run)
        publisher.publish_results()
        return run.status
