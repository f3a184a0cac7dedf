"""The manual against the code: its examples run, its links lead somewhere, its lists are whole."""

import ast
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

import fdipa_gpu as fd
from fdipa_gpu.cli.app import fdipa

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = {path: path.read_text("utf-8") for path in [README, *sorted(DOCS.rglob("*.md"))]}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Benchmarks are slow, and there may be no GPU. Such commands are only parsed.
NOT_RUN = re.compile(r"fdipa bench|--device cuda")
ADAPTERS = [f"fdipa_gpu.interfaces.{name}" for name in ("cvxpy", "pulp", "pyomo")]


def blocks(page, language):
    """Each block, padded so that its lines have the numbers that they have on the page."""
    text = PAGES[page]
    found = (block for block in BLOCK.finditer(text) if block[1] == language)
    return ["\n" * text.count("\n", 0, block.start(2)) + block[2] for block in found]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if "fdipa" in shlex.split(line, comments=True)]


def prose(page):
    return BLOCK.sub("", PAGES[page])


def links(page):
    """The relative ones, each as a path and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield Path(os.path.normpath(page.parent / path)) if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def each_page(having=lambda page: True):
    return pytest.mark.parametrize("page", list(filter(having, PAGES)), ids=lambda page: page.name)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """An empty working folder, but for the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@each_page(lambda page: blocks(page, "python"))
def test_python_blocks_run_and_give_what_their_comments_say(page, clone, capsys):
    names = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        lines = code.splitlines()
        for node in ast.parse(code).body:
            comment = lines[node.end_lineno - 1].partition("  # ")[2].partition(": ")[0]
            if not (comment and isinstance(node, ast.Expr)):
                exec(compile(ast.Module([node], []), page, "exec"), names)
                continue
            capsys.readouterr()
            value = eval(compile(ast.Expression(node.value), page, "eval"), names)
            place = f"{page.name}, line {node.lineno}"
            if lines[node.lineno - 1].startswith("print("):
                assert capsys.readouterr().out.strip() == comment, place
            elif value is not None:
                assert value == pytest.approx(ast.literal_eval(comment), abs=1e-6), place


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@each_page(commands)
def test_shell_examples_run(page, clone):
    prelude = f'fdipa() {{ {shlex.quote(sys.executable)} -m fdipa_gpu "$@"; }}\n'
    for line in commands(page):
        if NOT_RUN.search(line):
            _, name, *arguments = shlex.split(line, comments=True)
            fdipa.commands[name].make_context(name, arguments)
        else:
            shell = ["bash", "-o", "pipefail", "-c", prelude + line]
            done = subprocess.run(shell, capture_output=True, stdin=subprocess.DEVNULL)
            assert done.returncode == 0, f"{line}\n{done.stderr.decode()}"


@each_page()
def test_links_and_scripts_exist(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{path.name} has no #{anchor}"
    for script in re.findall(r"python -m bench\.([\w.]+)", PAGES[page]):
        assert (ROOT / "bench" / f"{script.replace('.', '/')}.py").exists()


@pytest.mark.parametrize("page", [README, DOCS / "index.md"], ids=lambda page: page.name)
def test_the_contents_reach_every_page(page):
    assert set(PAGES) - {page} <= {path for path, _ in links(page)}


def test_the_limits_page_reaches_every_section_of_limits():
    sections = {(page, "limits") for page in PAGES if "limits" in anchors(page)}
    assert sections - set(links(DOCS / "limits.md")) == {
        (README, "limits"),
        (DOCS / "limits.md", "limits"),
    }


def public_modules(module):
    yield module
    for name in dir(module) if module is fd else module.__all__:
        if isinstance(member := getattr(module, name), ModuleType):
            yield from public_modules(member)


def test_the_api_page_lists_exactly_the_public_names():
    listed = {}
    for section in re.split(r"^#+ ", prose(DOCS / "api.md"), flags=re.MULTILINE):
        if heading := re.match(r"`(?:fdipa_gpu|fd)([\w.]*)`\n", section):
            names = re.findall(r"^\| \[`(\w+)`\]", section, re.MULTILINE)
            listed["fdipa_gpu" + heading[1]] = sorted(names)
    modules = [*public_modules(fd), *map(importlib.import_module, ADAPTERS)]
    assert listed == {module.__name__: sorted(module.__all__) for module in modules}


@pytest.mark.parametrize("name", fdipa.commands)
def test_every_option_of_a_command_is_described(name):
    text = "".join(PAGES[page] for page in PAGES if f"fdipa {name}" in PAGES[page])
    described = set(re.findall(r"`(--?[\w-]+)", text))
    for option in fdipa.commands[name].params:
        if option.param_type_name == "option":
            assert described & {*option.opts, *option.secondary_opts}, option.name


def test_the_readme_names_the_extras():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # The rest are for development, or another name for one of these.
    extras = project["optional-dependencies"].keys() - {"dev", "test-pulp4", "gpu"}
    assert extras <= set(re.findall(r"`(\w+)`", prose(README)))


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_each_example_is_linked_and_run_by_a_test(name):
    assert any(path == ROOT / "examples" / name for page in PAGES for path, _ in links(page))
    tests = (path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    named = re.compile(rf'["/]{re.escape(name)}"')
    assert any("runpy.run_path(" in text and named.search(text) for text in tests)
