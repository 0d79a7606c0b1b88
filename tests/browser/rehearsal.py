"""Run the Pages workflow's own commands, with a bare repository in GitHub's place.

As a script, it publishes the working tree in full into a folder, and follows every link. Run it
again on that folder for a second push. It needs bash, make and what the PDF needs.

    python tests/browser/rehearsal.py build/rehearsal
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin

import nbformat
import yaml
from bs4 import BeautifulSoup
from visitor import targets

ROOT = Path(__file__).parents[2]
NAME = "Some-One/a.fork"
ADDRESS = f"https://github.com/{NAME}"
HOME = "https://some-one.github.io/a.fork/"
COLAB = re.compile(rf"https://colab\.research\.google\.com/github/{NAME}/blob/([^/]+)/(.+)")
BINDER = re.compile(rf"https://mybinder\.org/v2/gh/{NAME}/([^/]+)\?urlpath=lab/tree/(.+)")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


class Host:
    """A folder in GitHub's place: the repository, a workspace for each job, and the site."""

    def __init__(self, folder):
        self.folder = folder
        self.bare = folder / "repository.git"
        self.site = folder / "site"
        run("git", "init", "--bare", "--initial-branch=main", self.bare)
        self.git("config", "uploadpack.allowFilter", "true")  # as GitHub does, for pip
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("NSAGA", "PYTHON", "GIT_"))
        }
        self.environment |= {
            "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "NSAGA_OFFLINE": "1",
            "NSAGA_CACHE": str(folder / "cache"),
            "GIT_ALLOW_PROTOCOL": "file",
            "GIT_CONFIG_COUNT": "1",
            "GIT_CONFIG_KEY_0": f"url.{self.bare.as_uri()}.insteadOf",
            "GIT_CONFIG_VALUE_0": ADDRESS,
        }
        self.stand_in("sudo", "true")  # this machine's TeX stands in for the runner's

    def stand_in(self, program, script):
        file = self.folder / "bin" / program
        file.parent.mkdir(exist_ok=True)
        file.write_text(f"#!/bin/sh\nset -e\n{script}\n", "utf8")
        file.chmod(0o755)

    def git(self, *arguments):
        return run("git", "--git-dir", self.bare, *arguments)

    def commit(self):
        """Put the working tree on the branch main."""
        options = "--work-tree", ROOT, "-c", "user.name=A", "-c", "user.email=a@example.org"
        self.git("-C", ROOT, *options, "add", "--all")
        self.git("-C", ROOT, *options, "commit", "--allow-empty", "--message=A push")
        return self.git("rev-parse", "main")

    def push(self):
        """Commit, and run each job of the workflow in a new workspace."""
        context = {"github.repository": NAME, "github.sha": self.commit()}
        text = (ROOT / ".github/workflows/pages.yml").read_text("utf8")
        for name, value in context.items():
            text = text.replace("${{ " + name + " }}", value)
        shutil.rmtree(self.folder / "run", ignore_errors=True)
        for name, job in yaml.safe_load(text)["jobs"].items():
            workspace = self.folder / "run" / name
            workspace.mkdir(parents=True)
            environment = self.environment | job.get("env", {})
            for step in job["steps"]:
                if "run" in step:
                    run("bash", "-e", "-c", step["run"], cwd=workspace, env=environment)
                else:
                    self.act(step["uses"].partition("@")[0], step.get("with"), workspace)
        return context["github.sha"]

    def act(self, action, inputs, workspace):
        """What one of GitHub's actions does to files."""
        artifacts = self.folder / "run/artifacts"
        match action:
            case "actions/checkout":
                run("git", "clone", "--depth=1", ADDRESS, workspace, env=self.environment)
            case "actions/upload-artifact":
                shutil.copytree(workspace / inputs["path"], artifacts / inputs["name"])
            case "actions/download-artifact":
                shutil.copytree(artifacts / inputs["name"], workspace / inputs["path"])
            case "actions/upload-pages-artifact":
                hidden = shutil.ignore_patterns(".*")
                shutil.copytree(workspace / inputs["path"], artifacts / "pages", ignore=hidden)
            case "actions/deploy-pages":
                shutil.rmtree(self.site, ignore_errors=True)
                shutil.copytree(artifacts / "pages", self.site)
            case _:
                assert action == "actions/setup-python", f"no stand-in for {action}"

    def has(self, link):
        """Whether a link leads somewhere. None if it leads off the site and the repository."""
        launch = COLAB.fullmatch(link) or BINDER.fullmatch(link)
        if launch:
            branch, path = launch.groups()
            command = "git", "--git-dir", self.bare, "cat-file", "-e", f"{branch}:{path}"
            return subprocess.run(command, capture_output=True).returncode == 0
        if not re.search(r"some-one|colab\.research|mybinder", link, re.IGNORECASE):
            return None
        return on_site(self.site, link)

    def follow_links(self):
        """Each link into the site or the repository, with whether its target exists."""
        found = {link: self.has(link) for link in site_links(self.site)}
        return {link: exists for link, exists in found.items() if exists is not None}


def on_site(site, link):
    """Whether the site holds the file that an address names, and the anchor in it."""
    address, anchor = urldefrag(link)
    file = site / unquote(address.removeprefix(HOME).partition("?")[0])
    if not (address.startswith(HOME) and file.is_file()):
        return False
    return file.suffix != ".html" or unquote(anchor) in targets(file).anchors


def notebook_links(file):
    cells = nbformat.read(file, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return re.findall(r"\]\(([^)\s]+)\)", prose)


def site_links(site):
    """What the pages, slides, chapters' downloads and PDF link to or load, as whole addresses."""
    links = set()
    for file in site.rglob("*.html"):
        path = file.relative_to(site).as_posix()
        if "_static/" not in path:
            for tag in BeautifulSoup(file.read_text("utf8"), "html.parser").select("[href], [src]"):
                links.add(urljoin(HOME + path, tag.get("href") or tag.get("src")))
    for file in site.glob("_sources/notebooks/*.ipynb"):
        links.update(notebook_links(file))
    for file in site.glob("*.pdf"):
        for link in re.findall(r"Annotation +(\S+)", run("pdfinfo", "-url", file)):
            links.add(urljoin(HOME, link))
    return links


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets repository.git/ and site/")
    folder = parser.parse_args().folder.resolve()
    if folder.is_dir() and any(folder.iterdir()) and not (folder / "repository.git").is_dir():
        parser.error(f"{folder} holds files that are not a rehearsal's")
    host = Host(folder)
    host.push()
    links = host.follow_links()
    dead = sorted(link for link, exists in links.items() if not exists)
    print(f"{len(dead)} of {len(links)} links are dead. The site is in {host.site}.")
    if dead:
        sys.exit("\n".join(dead))


if __name__ == "__main__":
    main()
