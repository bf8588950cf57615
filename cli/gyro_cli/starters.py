"""`gyro examples` and `gyro new cavity`: specs to start from."""

from pathlib import Path

from gyro import kinds
from gyro._errors import InputError, shell_word, writing_to
from gyro._registry import command_function
from gyro_cli.exits import printable, tell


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
    text = command_function("new-cavity")(hertz, mode, wanted_q)
    if out == Path("-"):
        print(text, end="")
        return
    out = out or Path("cavity.yaml")
    if out.exists():
        raise InputError(f"{out} exists, and gyro overwrites nothing; name another file with --out")
    with writing_to(out):
        _write_new(out, text.encode())
    print(printable(f"Wrote {out}. Try: gyro run {shell_word(out)}"))


def _write_new(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
