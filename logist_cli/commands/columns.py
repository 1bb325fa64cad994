"""`logist columns`: describe each data set."""

from logist_cli.options.core import EACH
from logist_cli.reports.contents import describe
from logist_cli.running.analysing import Analysed
from logist_cli.running.publishing import Publisher
from logist_cli.running.run import Run


def columns(run: Run, publisher: Publisher) -> None:
    options = run.request.options
    for keys, paths in run.datasets():
        with run.carrying_on(str(keys.get("dataset", "")), options[EACH]):
            run.analysed.append(Analysed(describe(run.open(paths), options, run.engine, keys)))
    publisher.publish_results()
