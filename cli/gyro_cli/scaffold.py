"""`gyro new plugin`: an installable package to start from."""

import importlib.util
import keyword
import re
import shutil
import sys
from importlib import metadata
from pathlib import Path

import jinja2

from gyro._errors import InputError, shell_word, writing_to
from gyro._registry import registry
from gyro.kinds import fold
from gyro_cli.exits import printable

_TEMPLATES = Path(__file__).parent / "plugin_template"
_FILES = {
    "pyproject.toml.jinja": "pyproject.toml",
    "README.md.jinja": "README.md",
    "example.yaml.jinja": "example.yaml",
    "init.py.jinja": "src/{module}/__init__.py",
    "solver.py.jinja": "src/{module}/solver.py",
    "test_solver.py.jinja": "tests/test_{module}.py",
}
# Only these characters are allowed, so the name needs no quoting in Python, TOML or YAML.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST_NAME = 50


def _is_installed(distribution: str) -> bool:
    try:
        metadata.distribution(distribution)
    except metadata.PackageNotFoundError:
        return False
    return True


def _clash(module: str) -> str | None:
    """Return what already has this name, if anything does."""
    if keyword.iskeyword(module) or module == "null":
        return "a reserved word of Python or YAML"
    if module in map(fold, registry().names()):
        return "a type that is installed"
    if module in sys.stdlib_module_names or module in sys.modules:
        return "a Python module"
    # A plain folder on the path counts as a module too, but an installed package comes before it.
    if (found := importlib.util.find_spec(module)) and found.origin:
        return "a Python module"
    return "an installed package, which pip would replace" if _is_installed(module) else None


def _check(folder: Path) -> None:
    name = folder.name
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"'{name[:80]}' cannot name a Python package. Start with a letter, and use up to "
            f"{_LONGEST_NAME} ASCII letters and digits, with - or _ between words, as in wall-loss"
        )
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists, and gyro overwrites nothing; choose another name")
    if clash := _clash(fold(name)):
        raise InputError(f"'{name}' is the name of {clash}; choose another, such as my-{name}")


def _contents(module: str) -> dict[str, str]:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    words = module.split("_")
    names = {
        "module": module,
        "type_name": "-".join(words),
        "class_name": "".join(map(str.capitalize, words)).removesuffix("Solver") + "Solver",
    }
    return {f"src/{module}/py.typed": ""} | {
        target.format(module=module): templates.get_template(template).render(names)
        for template, target in _FILES.items()
    }


def new_plugin(name: str) -> None:
    folder = Path(name)
    with writing_to(folder):
        _check(folder)
        contents = _contents(fold(folder.name))
        folder.mkdir(parents=True)
        try:
            for relative, text in contents.items():
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                (folder / relative).write_text(text, encoding="utf-8")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    # Without its ./ pip would look for the name on an index.
    local = str(folder) if folder.is_absolute() else f"./{folder}"
    steps = [
        f"pip install -e {shell_word(local + '[test]')}",
        f"gyro run {shell_word(folder / 'example.yaml')}",
        f"pytest {shell_word(folder)}",
    ]
    print(printable("\n  ".join([f"Wrote {folder}. Next:", *steps])))
