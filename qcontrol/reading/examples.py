"""The files that come with the package."""

from pathlib import Path

from qcontrol.errors import did_you_mean, error, suggestion


def examples() -> dict[str, Path]:
    """Each bundled file by its name, which for a problem lacks the .yaml."""
    package = Path(__file__).parents[1]
    folder = (
        package / "problems" if (package / "problems").is_dir() else package.parent / "problems"
    )
    return {path.name.removesuffix(".yaml"): path for path in sorted(folder.glob("*.*"))}


def example(name: str) -> str:
    """The text of a bundled file.

    Args:
        name: Such as "tijms-1971". `qcontrol example` lists them.

    Returns:
        The text, which `loads` takes if it is a problem.

    Raises:
        QcontrolError: If there is no such file.
    """
    files = examples()
    path = files.get(name.removesuffix(".yaml"))
    if path is None:
        longer = [each for each in files if name.lower() in each.split("-")]
        hint = did_you_mean(longer[0]) if len(longer) == 1 else suggestion(name, files)
        raise error(f"there is no example called '{name}'", hint)
    return path.read_text(encoding="utf-8")


def titles() -> dict[str, str]:
    """What each bundled file is, from the comment on its first line."""
    return {name: example(name).partition("\n")[0].removeprefix("# ") for name in examples()}
