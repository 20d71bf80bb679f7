import importlib
import re
import shlex
import shutil

import pytest

from docs.generate import DOCS, refreshed
from tests.helpers.support import ROOT

PAGES = sorted(DOCS.glob("*.md"))


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    assert refreshed(text_of(page)) == text_of(page), "run python -m docs.generate"


def test_the_examples_run(stored_run, tmp_path, monkeypatch, capsys):
    shutil.copytree(stored_run.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for page in PAGES:
        for example in re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL):
            exec(example, {})
    assert "303.2" in capsys.readouterr().out


@pytest.mark.usefixtures("figures_not_rendered")
def test_the_tutorial_runs(cli, monkeypatch):
    monkeypatch.setattr("analysis.supervision.preflight.free_bytes", lambda _: 50e9)
    for block in re.findall(r"```sh\n(.*?)```", text_of(DOCS / "tutorial.md"), re.DOTALL):
        for line in block.splitlines():
            assert cli(*shlex.split(line)[1:]).code == 0, line
    assert cli("check", "bench.toml", "--torque", 1200).code == 1


@pytest.mark.parametrize("package", ["analysis", "bench_config", "calc_core", "daq", "gearbench"])
def test_the_public_names_are_listed(package):
    names = ", ".join(f"`{name}`" for name in importlib.import_module(package).__all__)
    assert f"| `{package}` | {names} |" in text_of(DOCS / "python.md")


def test_links_lead_somewhere_and_every_page_is_in_the_readme():
    for page in [ROOT / "README.md", *PAGES]:
        for target in re.findall(r"\]\(([^)#]+)", text_of(page)):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", text_of(page)):
            headings = re.findall(r"^#+ (.*)", text_of(page.parent / (target or page.name)), re.M)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{page.name}: {target}#{anchor}"
    assert all(f"docs/{page.name}" in text_of(ROOT / "README.md") for page in PAGES)
