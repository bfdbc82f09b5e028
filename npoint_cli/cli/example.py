from pathlib import Path

import click

from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.common.errors import DataError, some

_PACKAGE = Path(__file__).parent.parent


@invoked_command
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def example(invocation: Invocation, folder: Path) -> None:
    """Write the synthetic sample books and the bases into DIR, and list them.

    A file that is already there and differs is never replaced.

    \b
    Example:
      npoint example demo
    """
    # A wheel carries them inside the package, and a checkout beside it.
    root = _PACKAGE / "example" if (_PACKAGE / "example").is_dir() else _PACKAGE.parent
    samples = [path for name in ("configs", "sample_data") for path in sorted((root / name).rglob("*"))]
    files = {folder / p.relative_to(root): p.read_bytes() for p in samples if p.suffix in (".csv", ".yaml", ".md")}
    if changed := [path for path, data in files.items() if path.exists() and path.read_bytes() != data]:
        raise DataError(f"These exist and differ from the samples: {some(changed)}. Name a new folder.")
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        invocation.file(str(path)).write(data)
    invocation.write({"file": [path.as_posix() for path in files]}, invocation.output, invocation.form)
