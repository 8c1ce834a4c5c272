"""docs/tutorial.md and docs/repairs.md, typed into a shell beside a real server."""

import re
import shlex
import subprocess

import pytest

from tests.live import ROOT, installation

pytestmark = pytest.mark.slow

# A block of commands, and the block of output that follows it, if there is one.
STEP = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
END_OF_STEP = "-- end of step --\n"


def run_in_one_shell(blocks, site, folder):
    """What each block of commands printed. The shell stops at the first command that fails."""
    program = f'gridpost() {{ {shlex.join(map(str, site.program))} "$@"; }}\n'
    steps = "".join(f"{block}echo {END_OF_STEP}" for block in blocks)
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", program + steps.replace("http://127.0.0.1:8000", site.url)],
        cwd=folder,
        env={"PYTHONPATH": str(ROOT), **site.environment, "PYTHONUNBUFFERED": "1", "no_proxy": "127.0.0.1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    # On a busy machine a load is slow enough to report its progress.
    output = re.sub(r"^(Reading|Checking and storing) .*\(\d+ s\)\n", "", done.stdout, flags=re.MULTILINE)
    return output.split(END_OF_STEP)[:-1]


def test_the_tutorial_prints_what_it_shows(tmp_path):
    (first_terminal, _), *steps = STEP.findall((ROOT / "docs" / "tutorial.md").read_text())
    assert first_terminal.endswith("\ngridpost serve\n")

    with installation() as site:
        site.start("serve")
        outputs = run_in_one_shell([commands for commands, _ in steps], site, tmp_path)

    differences = [
        f"{commands}printed:\n{printed}but the page shows:\n{shown}"
        for (commands, shown), printed in zip(steps, outputs, strict=True)
        if printed != shown
    ]
    assert not differences, "\n".join(differences)


def test_each_repair_prints_what_it_shows(tmp_path):
    steps = STEP.findall((ROOT / "docs" / "repairs.md").read_text())
    # With no worker, nothing derived takes a sequence number. The database stays up between commands.
    with installation() as site:
        site.start("serve", "--role", "web")
        outputs = run_in_one_shell([commands for commands, _ in steps], site, tmp_path)
    assert outputs == [shown for _, shown in steps]
