"""The workflows. tests/browser rehearses the one that publishes."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def workflow(name):
    return yaml.safe_load((ROOT / ".github/workflows" / name).read_text("utf8"))


def test_the_workflow_runs_the_readmes_commands():
    readme = (ROOT / "README.md").read_text("utf8")
    readme = re.sub(r"\bpy -3\.\d+", "python", readme)  # the runner has its Python on the PATH
    steps = workflow("tests.yml")["jobs"]["test"]["steps"]
    commands = [step["run"] for step in steps if "run" in step]
    assert "make test" in commands
    for command in commands:
        assert command in readme


def test_the_job_that_installs_libraries_cannot_write():
    pages = workflow("pages.yml")
    assert pages["permissions"] == {}
    assert {name: job["permissions"] for name, job in pages["jobs"].items()} == {
        "build": {"contents": "read"},
        "notebooks": {"contents": "write"},
        "deploy": {"pages": "write", "id-token": "write"},
    }
