"""The rules of docs/architecture.md that import-linter cannot check."""

import re
from collections import Counter

import pytest

from tests.helpers.support import ROOT

PACKAGES = ("analysis", "bench_config", "calc_core", "daq", "gearbench", "simulators")


def folders(root):
    return {p.parent.relative_to(root).as_posix() for p in root.glob("*/*.py")}


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_has_few_loose_modules_and_its_tests_mirror_it(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 7
    assert folders(ROOT / "tests" / package) <= folders(ROOT / package)
    assert (ROOT / package / "py.typed").exists()


def test_no_two_classes_share_a_name():
    texts = (
        p.read_text(encoding="utf-8") for name in PACKAGES for p in (ROOT / name).rglob("*.py")
    )
    names = Counter(name for text in texts for name in re.findall(r"^class _?(\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_architecture_page_names_every_folder_and_only_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(rf"`((?:{'|'.join(PACKAGES)}|tests)/[\w/.]+)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for package in PACKAGES:
        assert [name for name in folders(ROOT / package) if f"{name}`" not in text] == []
