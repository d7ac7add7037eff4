"""From a path or a bundled name to a validated profile."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from . import yamltext
from .errors import InputError, quoted, suggest
from .files import PathLike, read_text, write_atomic
from .sections.fields import Invalid
from .sections.profile import Origin, Profile
from .sections.receiver import ReceiverSpec
from .sections.turntable import TurntableSpec

MAX_PROFILE_BYTES = 512 * 1024
_BUNDLED = files(__package__ or "") / "bundled"


def bundled_names() -> list[str]:
    return sorted(entry.name.removesuffix(".yaml") for entry in _BUNDLED.iterdir())


def _bundled_text(name: str) -> str:
    if name.lower() not in bundled_names():
        nearby = [path.name for path in Path().glob("*.y*ml") if path.stem.lower() == name.lower()]
        remedy = suggest(name, nearby or bundled_names())
        raise InputError(f"{name}: there is no such file or bundled profile. {remedy}")
    return (_BUNDLED / f"{name.lower()}.yaml").read_text(encoding="utf-8")


def load_profile(profile: PathLike) -> Profile:
    """Read a profile from a path or, where there is no such file, from a bundled name."""
    return _parsed(*_source(profile))


def parse_profile(text: str, *, name: str = "profile", folder: PathLike = ".") -> Profile:
    """Read a profile from YAML text. Paths in it are relative to `folder`."""
    return _parsed(text, name, folder)


def profile_for(profile: PathLike | Profile, own_receiver: bool, own_turntable: bool) -> Profile:
    """For a caller that brings these devices itself, so that the profile need not say how to reach them."""
    loaded = profile if isinstance(profile, Profile) else _parsed(*_source(profile), own_receiver=own_receiver)
    missing: dict[str, Any] = {}
    if own_receiver and not loaded.receiver:
        missing["receiver"] = ReceiverSpec.model_validate(_as_own_receiver({}))
    if own_turntable and not loaded.turntable:
        missing["turntable"] = TurntableSpec.model_validate({})
    return loaded.model_copy(update=missing) if missing else loaded


def _as_own_receiver(keys: dict[str, Any]) -> dict[str, Any]:
    """With words for a dry run to show, and a port that is never opened."""
    given = set(map(yamltext.fold, keys))
    words = {} if given & {"model", "read"} else {"read": "READ?"}
    return keys | words | ({} if given & {"port", "resource"} else {"port": "function"})


def _source(profile: PathLike) -> tuple[str, str, PathLike]:
    """The text, its name and its folder."""
    path = Path(profile)
    if isinstance(profile, str) and profile.replace("-", "").isalnum() and len(profile) < 99 and not path.is_file():
        return _bundled_text(profile), profile, "."
    return read_text(path, MAX_PROFILE_BYTES), str(profile), path.parent


def _parsed(text: str, name: str, folder: PathLike, own_receiver: bool = False) -> Profile:
    data, lines = yamltext.parse(text, name)
    if data is None:
        raise InputError(f"{name}:1: the profile is empty. Write one with `endfire init`.")
    for key, section in data.items() if own_receiver and isinstance(data, dict) else ():
        if yamltext.fold(key) == "receiver" and isinstance(section, dict):
            data[key] = _as_own_receiver(section)
    origin = Origin(name, Path(folder).absolute(), text, lines)
    try:
        profile = Profile.model_validate(data)
    except ValidationError as error:
        raise InputError(
            "\n".join(f"{origin.where(*key)}: {message}" for key, message in problems(error)[:8])
        ) from None
    profile._origin = origin
    return profile


def problems(error: ValidationError) -> list[tuple[tuple[str, ...], str]]:
    """Each failure of a validation as a key path and a message with a remedy."""
    return [_problem(detail) for detail in error.errors(include_url=False)]


def _problem(detail: Any) -> tuple[tuple[str, ...], str]:
    key = tuple(str(part) for part in detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, Invalid):
        key += tuple(cause.key.split("."))
    if cause:
        return key, str(cause)
    if detail["type"] == "missing":
        return key, "this key is missing. Add it."
    shape = "a list, such as [1, 2, 3]" if detail["type"] == "tuple_type" else "`name: value` lines"
    return key, f"{quoted(detail['input'])} has the wrong shape. Write {shape}."


def write_profile(path: PathLike, template: str = "demo") -> None:
    """Copy a bundled profile, with its comments, to a new file."""
    text = _bundled_text(template)
    if Path(path).exists():
        raise InputError(f"{path}: this file already exists. Choose another name, or remove it first.")
    write_atomic(path, text)
