"""The manual's examples run, its links lead somewhere, and the pages made from the code are current."""

import contextlib
import re
import shutil
from collections import Counter

import pytest

from docs import reference_pages
from docs.examples import DOCS, TUTORIAL, examples, run_command, run_page

README = DOCS.parent / "README.md"
PAGES = {path: path.read_text(encoding="utf-8") for path in [README, *sorted(DOCS.glob("*.md"))]}
# Their examples are packages, which test_catalog.py and test_added_measurement.py install and run.
INSTALLED = ("adding-a-driver.md", "adding-a-measurement.md")
WITH_EXAMPLES = [path for path, text in PAGES.items() if any(examples(text)) and path.name not in INSTALLED]
DEMO = "ivbench demo --out demo-run"


@pytest.fixture(scope="module")
def demo_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with contextlib.chdir(folder):
        run_command(f"{DEMO} --seed 1")
    return folder / "demo-run"


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.name)
def test_the_examples_run(path, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    page = PAGES[path]
    run_command("ivbench init configs")
    if "demo-run" in page:
        shutil.copytree(request.getfixturevalue("demo_run"), "demo-run")
        page = re.sub(rf"(?m)^ *{DEMO}\n", "", page)
    # Seeded, so that a test never rests on luck.
    page = re.sub(r"(?m)^( *ivbench run (?!.*--seed).*--simulate)", r"\1 --seed 1", page)

    def wording(text):
        return re.findall(r"[A-Za-z_]{3,}", text)

    assert wording(run_page(page)) == wording(page), f"run docs/examples.py to renew {TUTORIAL.name}"


@pytest.mark.parametrize("name", reference_pages.PAGES)
def test_a_page_made_from_the_code_is_current(name):
    assert PAGES[DOCS / name] == reference_pages.page(name), "run docs/reference_pages.py"


def test_no_two_findings_share_a_code():
    counts = Counter(one.code for one in reference_pages.finding_types())
    assert len(counts) > 100
    assert [code for code, count in counts.items() if count > 1] == []


def test_every_link_leads_to_a_file_and_its_heading():
    broken = []
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", text):
            target = (path.parent / file).resolve() if file else path
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
            anchors = {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{path.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert [path.name for path in PAGES if path != README and f"docs/{path.name}" not in PAGES[README]] == []
