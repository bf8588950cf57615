"""The rules of docs/architecture.md that import-linter's contracts cannot state.

They find the packages themselves, so a new plugin is held to them from its first commit.
"""

import ast
import graphlib
import importlib

import grimp
from support.running import ROOT

PLUGINS = ROOT / "plugins"
SHARED_LAYERS = ("gyro_waveguide", "gyro_electrons")
MOST_FILES_IN_A_FOLDER = 16


def module_name(file):
    parts = file.relative_to(PLUGINS).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def plugin_imports():
    """Yield (importer, module, name) for each import by a plugin; no name for `import module`."""
    for file in PLUGINS.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from ((module_name(file), node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module_name(file), alias.name, None) for alias in node.names)


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def is_declared(module, name):
    return name in getattr(importlib.import_module(module), "__all__", ())


def test_no_imports_run_in_a_circle():
    """grimp also sees the imports inside functions and under TYPE_CHECKING."""
    tops = ("framework", "plugins", "cli")
    packages = [file.parent.name for top in tops for file in (ROOT / top).glob("*/__init__.py")]
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which lists the circle


def test_plugins_take_only_declared_names_from_the_shared_layers():
    taken = [
        (importer, module, name)
        for importer, module, name in plugin_imports()
        for layer in SHARED_LAYERS
        if is_within(module, layer) and not is_within(importer, layer)
    ]
    assert taken
    assert [row for row in taken if not is_declared(*row[1:])] == []


def test_a_private_subpackage_is_entered_only_by_the_names_in_its_init():
    private = [module_name(file) for file in PLUGINS.glob("*/**/_*/__init__.py")]
    taken = [
        (importer, module, name, package)
        for importer, module, name in plugin_imports()
        for package in private
        if is_within(module, package) and not is_within(importer, package)
    ]
    assert taken
    assert [
        (importer, module, name)
        for importer, module, name, package in taken
        if module != package or not is_declared(module, name)
    ] == []


def test_no_plugin_folder_is_a_heap_of_files():
    folders = {file.parent for file in PLUGINS.rglob("*.py")}
    counts = {module_name(folder): len(list(folder.glob("*.py"))) for folder in folders}
    assert {name: n for name, n in counts.items() if n > MOST_FILES_IN_A_FOLDER} == {}
