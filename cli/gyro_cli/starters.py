"""`gyro examples`, `gyro new cavity` and `gyro new tube`: specs to start from."""

from collections.abc import Callable
from pathlib import Path

from gyro import kinds
from gyro._context import RunContext, running_in
from gyro._errors import InputError, OutputError, shell_word, writing_to
from gyro._registry import command_function
from gyro_cli.exits import printable, tell
from gyro_cli.progress import ProgressDisplay


def bundled_specs() -> Path:
    """Find the examples: inside this package in a wheel, or at the top of a checkout."""
    here = Path(__file__).parent
    return here / "specs" if (here / "specs").is_dir() else here.parent.parent / "specs"


def copy_examples(folder: Path) -> None:
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for source in sorted(file for file in bundled_specs().iterdir() if file.is_file()):
            target, content = folder / source.name, source.read_bytes()
            if not target.exists():
                _write_new(target, content)
            elif target.read_bytes() != content:
                tell(f"kept your own {target}, which differs from the example")
                continue
            print(printable(str(target)))
    tell(f"Try: gyro run {shell_word(folder / 'window_60ghz.yaml')}")


def option_value(option: str, kind: kinds.Kind, text: str) -> float:
    try:
        return kind.convert(text)
    except InputError as error:
        raise InputError(str(error), option) from None


def new_cavity(frequency: str, mode: str, q: str | None, out: Path | None) -> None:
    hertz = option_value("--frequency", kinds.Quantity("Hz", above=0), frequency)
    wanted_q = None if q is None else option_value("--q", kinds.Number(above=0), q)
    _write_spec(lambda: command_function("new-cavity")(hertz, mode, wanted_q), out, "cavity.yaml")


def new_tube(
    frequency: str,
    power: str,
    voltage: str | None,
    mode: str | None,
    harmonic: int,
    out: Path | None,
) -> None:
    hertz = option_value("--frequency", kinds.Quantity("Hz", above=0), frequency)
    watts = option_value("--power", kinds.Quantity("W", above=0), power)
    volts = None if voltage is None else option_value("--voltage", kinds.Quantity("V"), voltage)

    def design() -> str:
        with ProgressDisplay() as progress, running_in(RunContext(progress)):
            return command_function("new-tube")(hertz, watts, volts, mode, harmonic, tell=tell)

    _write_spec(design, out, "tube.yaml")


def _write_spec(design: Callable[[], str], out: Path | None, default: str) -> None:
    """Write the spec that `design` returns. That may take minutes, so the file is tried first."""
    if out == Path("-"):
        print(design(), end="")
        return
    out = out or Path(default)
    with writing_to(out):
        if out.exists():
            raise InputError(
                f"{out} exists, and gyro overwrites nothing; name another file with --out"
            )
        _write_new(out, b"")
        out.unlink()
    text = design()
    try:
        with writing_to(out):
            _write_new(out, text.encode())
    except OutputError as error:
        print(text, end="")
        error.add_note("The spec is printed instead.")
        raise
    print(printable(f"Wrote {out}. Try: gyro run {shell_word(out)}"))


def _write_new(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
