"""Every example in the README and the manual runs, and what is generated is current."""

import os
import re
import runpy
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support import ROOT

from logist_cli.cli.commands import ABOUT
from logist_cli.common import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "man").glob("*.md"))]
SET_UP = "python3 -m venv .venv && "
# head may close its pipe while logist still writes, and under pipefail that would fail the example now and then.
PATIENT_HEAD = 'head() { command head "$@"; if [ -p /dev/stdin ]; then cat > /dev/null; fi; }\n'


def shell(script, folder):
    for name in ("sample_data", "tests"):
        (folder / name).symlink_to(ROOT / name)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        process = subprocess.Popen(
            ["bash", "-e", "-o", "pipefail", "-c", PATIENT_HEAD + script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
    try:
        assert process.wait(120) == 0, (folder / "err").read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return (folder / "out").read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    """.ci/run does the README's set-up, and runs its test command."""
    script = "".join(block for block in blocks(page, "sh") if "pytest" not in block)
    printed = shell(re.sub(rf"{re.escape(SET_UP)}.* && \.venv/bin/", "", script), tmp_path)
    for block in blocks(page, "text"):
        for excerpt in block.split("...\n"):
            assert excerpt.strip() in printed


def test_a_failure_before_a_pipe_fails_the_example(tmp_path):
    with pytest.raises(AssertionError, match="absent"):
        shell("logist fit absent.csv -m 'y = a' | head -n 4", tmp_path)


def test_the_examples_in_the_help_run(tmp_path):
    assert shell("\n".join(example for about in ABOUT.values() for example in about.examples), tmp_path)


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "man/generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run python man/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists()
    assert page == PAGES[0] or f"man/{page.name}" in PAGES[0].read_text(encoding="utf-8")


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "man/limits.md").read_text(encoding="utf-8")
    # These are written with a unit or as a power.
    for name in set(filter(str.isupper, dir(limits))) - {"RECORD_BYTES", "STATEMENT_BYTES", "MAGNITUDE", "SNML_WORK"}:
        assert re.search(rf"\s{getattr(limits, name):,} ", page), name
