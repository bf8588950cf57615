"""The commands and their options. Each imports what it needs only when it runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from gyro_cli.exits import exit_on_error


class _Commands(click.Group):
    """Lists its commands in the order of their use, not of the alphabet."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _argument(name: str, metavar: str, help: str, **options: Any) -> Any:
    if options.setdefault("required", "default" not in options):
        help += "  [required]"
    elif options["default"]:
        help += f"  [default: {options['default']}]"
    return click.argument(name, metavar=metavar, help=help, **options)


_spec = _argument("spec", "SPEC", "The YAML spec.", type=Path)
_changes = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="PATH=VALUE",
    help="Change a value of the spec; null removes it.",
)
_plugin = click.option(
    "--plugin", multiple=True, type=Path, metavar="FILE.py", help="Load plugins from a file."
)
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, in SI units.")
_workers = click.option(
    "--workers",
    type=int,
    metavar="N",
    help="Worker processes. Default: all cores, where that pays.",
)
_scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the study on this Dask scheduler."
)
_frequency = click.option("--frequency", required=True, metavar="QUANTITY", help="Such as 140GHz.")


def _out_file(default: str) -> Any:
    text = f"A new file, or - to print. Default: {default}."
    return click.option("--out", type=Path, metavar="FILE", help=text)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(
    package_name="gyro-design", message="gyro %(version)s", help="Print the version."
)
def app() -> None:
    """Design a gyrotron or any of its parts. Start with `gyro examples` or `gyro new tube`."""


@app.command()
@_spec
@_changes
@click.option(
    "--out",
    type=Path,
    metavar="FOLDER",
    help="A new folder for the results. Default: one under results/, or none with --json.",
)
@_json
@_workers
@_scheduler
@_plugin
def run(
    spec: Path,
    changes: Sequence[str],
    out: Path | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    plugin: Sequence[Path],
) -> None:
    """Solve a spec, and write a results folder with a report."""
    with exit_on_error():
        from gyro_cli import running

        running.run(spec, list(changes), list(plugin), out, as_json, workers, scheduler)


@app.command()
@_argument("folder", "FOLDER", "The run's results folder.", type=Path)
@_json
@_workers
@_scheduler
def resume(folder: Path, as_json: bool, workers: int | None, scheduler: str | None) -> None:
    """Finish a run that was interrupted."""
    with exit_on_error():
        from gyro_cli import running

        running.resume(folder, as_json, workers, scheduler)


@app.command()
@_spec
@_changes
@_plugin
def validate(spec: Path, changes: Sequence[str], plugin: Sequence[Path]) -> None:
    """Check a spec without solving it."""
    with exit_on_error():
        from gyro_cli import running

        running.validate(spec, list(changes), list(plugin))


@app.command()
@_argument("folder", "[FOLDER]", "Where to.", type=Path, default="specs")
def examples(folder: Path) -> None:
    """Copy the example specs into a folder."""
    with exit_on_error():
        from gyro_cli import starters

        starters.copy_examples(folder)


@app.command()
@_argument("name", "[TYPE]", "One type.", default=None)
@_plugin
def plugins(name: str | None, plugin: Sequence[Path]) -> None:
    """List the plugins, or show one's keys and metrics."""
    with exit_on_error():
        from gyro_cli import listing

        listing.plugins(name, list(plugin))


@app.command()
@_plugin
def schema(plugin: Sequence[Path]) -> None:
    """Print a JSON Schema with which editors complete and check specs."""
    with exit_on_error():
        from gyro_cli import listing

        listing.schema(list(plugin))


@app.command()
@_frequency
@click.option("--radius", metavar="QUANTITY", help="Such as 25.4mm.")
@click.option("--diameter", metavar="QUANTITY", help="Such as 2in.")
@click.option(
    "--azimuthal-index", type=int, metavar="M", help="List only the modes of this first index."
)
@_json
def modes(
    frequency: str,
    radius: str | None,
    diameter: str | None,
    azimuthal_index: int | None,
    as_json: bool,
) -> None:
    """List the modes that propagate in a circular guide, with their cutoffs."""
    with exit_on_error():
        from gyro_cli import listing

        listing.modes(frequency, radius, diameter, azimuthal_index, as_json)


@app.group(cls=_Commands)
def new() -> None:
    """Write a starting spec, or a plugin."""


@new.command("cavity")
@_frequency
@click.option("--mode", required=True, metavar="MODE", help="Such as TE0,1.")
@click.option("--q", metavar="Q", help="A wanted diffractive Q.")
@_out_file("cavity.yaml")
def new_cavity(frequency: str, mode: str, q: str | None, out: Path | None) -> None:
    """Write a starting spec for a cavity of this frequency and mode."""
    with exit_on_error():
        from gyro_cli import starters

        starters.new_cavity(frequency, mode, q, out)


@new.command("tube")
@_frequency
@click.option("--power", required=True, metavar="QUANTITY", help="At the window, such as 1MW.")
@click.option(
    "--voltage", metavar="QUANTITY", help="Of the beam. Default: that usual at this power."
)
@click.option("--mode", metavar="MODE", help="Such as TE28,8. Default: one is chosen.")
@click.option(
    "--harmonic", default=1, show_default=True, metavar="N", help="The cyclotron harmonic."
)
@_out_file("tube.yaml")
def new_tube(
    frequency: str,
    power: str,
    voltage: str | None,
    mode: str | None,
    harmonic: int,
    out: Path | None,
) -> None:
    """Design a whole tube for this frequency and power, and write its spec. It takes minutes."""
    with exit_on_error():
        from gyro_cli import starters

        starters.new_tube(frequency, power, voltage, mode, harmonic, out)


@new.command("plugin")
@_argument("name", "NAME", "A new folder.")
def new_plugin(name: str) -> None:
    """Write an installable plugin package, with a solver, a spec and tests."""
    with exit_on_error():
        from gyro_cli import scaffold

        scaffold.new_plugin(name)
