"""The tutorial, run from its page as a reader would."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.manual.support import DOCS, code_blocks
from tests.support import REPOSITORY, Result, elaal

pytestmark = pytest.mark.system


def run(command, monkeypatch):
    match shlex.split(command):
        case ["cd", folder]:
            monkeypatch.chdir(folder)
            return Result(0, "", "")
        case ["elaal", *arguments]:
            return elaal(*arguments)
        case ["python", *arguments]:
            arguments = [sys.executable, *arguments]
        case arguments:
            pass
    done = subprocess.run(arguments, capture_output=True, text=True)
    return Result(done.returncode, done.stdout, done.stderr)


def pattern_of(shown):
    """A line of three dots stands for any number of lines. All others must be printed as shown."""
    lines = shown.splitlines(keepends=True)
    return "".join(r"(?:.*\n)*?" if line == "...\n" else re.escape(line) for line in lines)


def test_each_command_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(REPOSITORY / "examples")
    settings, warned = {}, set()
    for language, text in code_blocks("tutorial.md"):
        if language == "yaml":
            last_block = yaml.safe_load(text)
            settings |= last_block
            Path("elaal.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
            continue
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text):
            result = run(command, monkeypatch)
            printed = f"$ {command}\n{result.out}{result.err}"
            assert result.code == 0, printed
            assert re.fullmatch(pattern_of(shown), result.out), printed
            warned.update(re.findall(r"Warning: \[(\w+)\]", printed))

    assert Path("reports/full/latest/index.html").is_file()
    assert last_block == settings, "the last block must be the whole of elaal.yaml"
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    assert [code for code in warned if f"`{code}`" not in page] == []
