"""The code in the README and the manual runs, and their links lead somewhere."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpcore.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_blocks_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "manual"}
    for number, block in enumerate(blocks(page, "python"), start=1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


def test_readme_commands_answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"(?:^|&& )mpcore (.*)", "".join(blocks(ROOT / "README.md", "sh")), re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        result = CliRunner().invoke(main, shlex.split(command, comments=True), catch_exceptions=False)
        assert result.exit_code == 0, (command, result.output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)(?:#[\w-]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_architecture_names_only_what_exists():
    quoted = re.findall(r"`([^`\n]+)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    names = [name for name in quoted if re.fullmatch(r"mpcore\w*(\.\w+)+", name)]
    assert len(names) > 30
    for name in names:
        pkgutil.resolve_name(name)
    paths = [path for path in quoted if re.fullmatch(r"(mpcore|backends|plugins|tests)/[\w./]+", path)]
    assert [path for path in paths if not (ROOT / path).exists()] == []
