"""The commands and their options. Each imports what it needs only when it runs."""

from pathlib import Path
from typing import Annotated

import typer

from gyro_cli.exits import exit_on_error

# Plain help is several times quicker to start than rich's.
app = typer.Typer(
    help="Design gyrotrons: cavity, beam, tapers, window and antenna. Start with `gyro examples`.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
new = typer.Typer(help="Write a starting spec, or a plugin.", no_args_is_help=True)

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATH=VALUE", help="Change a value of the spec; null removes it."
    ),
]
PluginFiles = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="Load plugins from a file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Worker processes. Default: all cores, where that pays."),
]
Address = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the study on this Dask scheduler.")
]
Frequency = Annotated[str, typer.Option(metavar="QUANTITY", help="Such as 140GHz.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"gyro {metadata.version('gyro-design')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Holds the options that stand before a command."""


@app.command()
def run(
    spec: SpecFile,
    changes: Changes = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="A new folder for the results. Default: one under results/, or none with --json.",
        ),
    ] = None,
    as_json: AsJson = False,
    workers: Workers = None,
    scheduler: Address = None,
    plugin: PluginFiles = None,
) -> None:
    """Solve a spec, and write a results folder with a report."""
    with exit_on_error():
        from gyro_cli import running

        running.run(spec, changes or [], plugin or [], out, as_json, workers, scheduler)


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The run's results folder.")],
    as_json: AsJson = False,
    workers: Workers = None,
    scheduler: Address = None,
) -> None:
    """Finish a run that was interrupted."""
    with exit_on_error():
        from gyro_cli import running

        running.resume(folder, as_json, workers, scheduler)


@app.command()
def validate(spec: SpecFile, changes: Changes = None, plugin: PluginFiles = None) -> None:
    """Check a spec without solving it."""
    with exit_on_error():
        from gyro_cli import running

        running.validate(spec, changes or [], plugin or [])


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to.")] = Path("specs"),
) -> None:
    """Copy the example specs into a folder."""
    with exit_on_error():
        from gyro_cli import starters

        starters.copy_examples(folder)


@app.command()
def plugins(
    name: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="One type.")] = None,
    plugin: PluginFiles = None,
) -> None:
    """List the plugins, or show one's keys and metrics."""
    with exit_on_error():
        from gyro_cli import listing

        listing.plugins(name, plugin or [])


@app.command()
def schema(plugin: PluginFiles = None) -> None:
    """Print a JSON Schema with which editors complete and check specs."""
    with exit_on_error():
        from gyro_cli import listing

        listing.schema(plugin or [])


@app.command()
def modes(
    frequency: Frequency,
    radius: Annotated[str | None, typer.Option(metavar="QUANTITY", help="Such as 25.4mm.")] = None,
    diameter: Annotated[str | None, typer.Option(metavar="QUANTITY", help="Such as 2in.")] = None,
    azimuthal_index: Annotated[
        int | None, typer.Option(metavar="M", help="List only the modes of this first index.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the modes that propagate in a circular guide, with their cutoffs."""
    with exit_on_error():
        from gyro_cli import listing

        listing.modes(frequency, radius, diameter, azimuthal_index, as_json)


app.add_typer(new, name="new")


@new.command("cavity")
def new_cavity(
    frequency: Frequency,
    mode: Annotated[str, typer.Option("--mode", metavar="MODE", help="Such as TE0,1.")],
    q: Annotated[
        str | None, typer.Option("--q", metavar="Q", help="A wanted diffractive Q.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new file, or - to print. Default: cavity.yaml."),
    ] = None,
) -> None:
    """Write a starting spec for a cavity of this frequency and mode."""
    with exit_on_error():
        from gyro_cli import starters

        starters.new_cavity(frequency, mode, q, out)


@new.command("tube")
def new_tube(
    frequency: Frequency,
    power: Annotated[str, typer.Option(metavar="QUANTITY", help="At the window, such as 1MW.")],
    voltage: Annotated[
        str | None,
        typer.Option(metavar="QUANTITY", help="Of the beam. Default: that usual at this power."),
    ] = None,
    mode: Annotated[
        str | None,
        typer.Option("--mode", metavar="MODE", help="Such as TE28,8. Default: one is chosen."),
    ] = None,
    harmonic: Annotated[int, typer.Option(metavar="N", help="The cyclotron harmonic.")] = 1,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new file, or - to print. Default: tube.yaml."),
    ] = None,
) -> None:
    """Design a whole tube for this frequency and power, and write its spec. It takes minutes."""
    with exit_on_error():
        from gyro_cli import starters

        starters.new_tube(frequency, power, voltage, mode, harmonic, out)


@new.command("plugin")
def new_plugin(name: Annotated[str, typer.Argument(metavar="NAME", help="A new folder.")]) -> None:
    """Write an installable plugin package, with a solver, a spec and tests."""
    with exit_on_error():
        from gyro_cli import scaffold

        scaffold.new_plugin(name)
