"""The files that come with the package."""

from pathlib import Path

from qcontrol.errors import did_you_mean, error, suggestion

_RECORDS = "records.yaml"


def examples() -> dict[str, Path]:
    """Each bundled file by its name, which for a problem lacks the .yaml. A folder of records
    goes by its own name, and stands for its records file."""
    package = Path(__file__).parents[1]
    folder = (
        package / "problems" if (package / "problems").is_dir() else package.parent / "problems"
    )
    return {
        path.name.removesuffix(".yaml"): path / _RECORDS if path.is_dir() else path
        for path in sorted(folder.iterdir())
    }


def example(name: str) -> str:
    """The text of a bundled file.

    Args:
        name: Such as "tijms-1971". `qcontrol example` lists them.

    Returns:
        The text, which `loads` takes if it is a problem.

    Raises:
        QcontrolError: If there is no such file.
    """
    return _path_of(name).read_text(encoding="utf-8")


def example_files(name: str) -> list[Path]:
    path = _path_of(name)
    return sorted(path.parent.glob("*.*")) if path.name == _RECORDS else [path]


def _path_of(name: str) -> Path:
    files = examples()
    path = files.get(name.removesuffix(".yaml"))
    if path is None:
        longer = [each for each in files if name.lower() in each.split("-")]
        hint = did_you_mean(longer[0]) if len(longer) == 1 else suggestion(name, files)
        raise error(f"there is no example called '{name}'", hint)
    return path


def titles() -> dict[str, str]:
    """What each bundled file is, from the comment on its first line."""
    return {name: example(name).partition("\n")[0].removeprefix("# ") for name in examples()}
