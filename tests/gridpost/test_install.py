"""Installed outside the checkout, as a user would."""

import re
import subprocess
import sys

import pytest

from tests.live import ROOT, installation

pytestmark = pytest.mark.slow


def test_the_demo_serves_a_chart_from_a_wheel_and_the_git_url_installs_the_same_files(tmp_path):
    def run(*command):
        subprocess.run(list(map(str, command)), check=True, cwd=tmp_path, capture_output=True)

    def installed(source, name):
        run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", tmp_path / name, source)
        return {file.relative_to(tmp_path / name) for file in (tmp_path / name).glob("[!b]*[!o]/**/*.*")}

    run("git", "clone", "--quiet", ROOT, "clone")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, "clone")
    assert installed(next(tmp_path.glob("*.whl")), "wheel") == installed(f"git+{(tmp_path / 'clone').as_uri()}", "git")

    # PYTHONPATH comes before the editable install, and the dependencies are this environment's.
    program = [sys.executable, tmp_path / "wheel" / "bin" / "gridpost"]
    with installation(program=program, cwd=tmp_path, PYTHONPATH=str(tmp_path / "wheel")) as demo:
        where = demo.run("diffsettings", "--all").stdout
        assert str(tmp_path / "wheel" / "gridpost" / "templates") in where
        demo.start("demo")
        page = demo.get("/oasis/lmp-dam/").read().decode()
        assert "TH_NP15_GEN-APND" in page
        assert "imulated" in page
        assert 'aria-label="Chart: Locational marginal price' in page
        files = {"/static/plotly/plotly.min.js", *re.findall(r'"(/static/[^"]+)"', page)}
        assert any(file.endswith(".css") for file in files)
        assert {file: demo.get(file).status for file in files} == dict.fromkeys(files, 200)
