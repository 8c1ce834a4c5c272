"""Installed outside the checkout, as a user would."""

import re
import subprocess
import sys

import pytest

from tests.live import ROOT, installation
from tests.test_tutorial import STEP, run_in_one_shell

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The folder that a wheel of the last commit is installed in. The git URL installs the same files."""
    tmp_path = tmp_path_factory.mktemp("install")

    def run(*command):
        subprocess.run(list(map(str, command)), check=True, cwd=tmp_path, capture_output=True)

    def installed(source, name):
        run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", tmp_path / name, source)
        return {file.relative_to(tmp_path / name) for file in (tmp_path / name).glob("[!b]*[!o]/**/*.*")}

    run("git", "clone", "--quiet", ROOT, "clone")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, "clone")
    assert installed(next(tmp_path.glob("*.whl")), "wheel") == installed(f"git+{(tmp_path / 'clone').as_uri()}", "git")
    return tmp_path / "wheel"


def test_a_newcomer_gets_from_the_wheel_to_a_market_of_their_own(wheel, tmp_path):
    (install, _), *steps = STEP.findall((ROOT / "docs" / "your-market.md").read_text())
    assert install == "pip install .\n"
    serve = steps.index(("gridpost serve\n", ""))
    program = [sys.executable, wheel / "bin" / "gridpost"]
    with installation(program=program, cwd=tmp_path, PYTHONPATH=str(wheel)) as site:
        printed = run_in_one_shell([commands for commands, _ in steps[:serve]], site, tmp_path)
        site.environment["GRIDPOST_MARKET"] = str(tmp_path / "harbour")
        site.start("serve")
        printed += ["", *run_in_one_shell([commands for commands, _ in steps[serve + 1 :]], site, tmp_path)]
    assert printed == [shown for _, shown in steps]


def test_the_wheel_has_the_start_and_the_examples(wheel, tmp_path):
    with installation(
        program=[sys.executable, wheel / "bin" / "gridpost"], cwd=tmp_path, PYTHONPATH=str(wheel)
    ) as site:
        site.run("market", "new", "another")
        for market in ("another", "example-south"):
            assert "is sound" in site.run("market", "check", market).stdout


def test_the_demo_serves_a_chart_from_a_wheel(wheel, tmp_path):
    # PYTHONPATH comes before the editable install, and the dependencies are this environment's.
    program = [sys.executable, wheel / "bin" / "gridpost"]
    with installation(program=program, cwd=tmp_path, PYTHONPATH=str(wheel)) as demo:
        where = demo.run("diffsettings", "--all").stdout
        assert str(wheel / "gridpost" / "templates") in where
        demo.start("demo")
        page = demo.get("/oasis/lmp-dam/").read().decode()
        assert "TH_NP15_GEN-APND" in page
        assert "imulated" in page
        assert 'aria-label="Chart: Locational marginal price' in page
        files = {"/static/plotly/plotly.min.js", *re.findall(r'"(/static/[^"]+)"', page)}
        assert any(file.endswith(".css") for file in files)
        assert {file: demo.get(file).status for file in files} == dict.fromkeys(files, 200)
