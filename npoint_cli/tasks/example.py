"""Write out the samples."""

from dataclasses import dataclass
from pathlib import Path

from npoint_cli.common.declarations import FOLDER
from npoint_cli.common.errors import DataError, some
from npoint_cli.tasks.outputs import Outcome
from npoint_cli.tasks.request import Request, option, task

_PACKAGE = Path(__file__).parent.parent


@dataclass(kw_only=True)
class ExampleRequest(Request):
    folder: str = option(FOLDER, "The folder to write in.", required=True)


@task("folder")
def example(request: ExampleRequest) -> Outcome:
    """Write the synthetic sample books and the bases into {folder}, and list them.

    A file that is already there and differs is never replaced.

    Examples
    --------
    $ npoint example demo
    """
    # A wheel carries them inside the package, and a checkout beside it.
    root = _PACKAGE / "example" if (_PACKAGE / "example").is_dir() else _PACKAGE.parent
    samples = [sample for name in ("configs", "sample_data") for sample in sorted((root / name).rglob("*"))]
    files = {
        request.folder / sample.relative_to(root): sample.read_bytes()
        for sample in samples
        if sample.suffix in (".csv", ".yaml", ".md")
    }
    if changed := [file for file, data in files.items() if file.exists() and file.read_bytes() != data]:
        raise DataError(f"These exist and differ from the samples: {some(changed)}. Name a new folder.")
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
    return Outcome({"file": [file.as_posix() for file in files]}, {str(file): data for file, data in files.items()})
