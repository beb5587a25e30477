"""Read the models and explanations that a config names, so that nothing below needs the user's files."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy.errors import InputError
from simstudy.models.library import FILE_SUFFIXES, is_file_name, read_model
from simstudy.models.terms import built_in
from simstudy.simulation.complications import built_in_explanations
from simstudy.util.folders import user_path
from simstudy.util.yaml_limits import read_yaml


def with_definitions(config: dict[str, Any], config_dir: Path | None) -> dict[str, Any]:
    """Files become names, and their content goes under `definitions` or `complications`."""
    models = _Files("model", "definitions", built_in(), _model_in, config_dir)
    explanations = _Files("explanation", "complications", built_in_explanations(), _explanation_in, config_dir)
    return explanations.taken_into(models.taken_into(config, "models", "truths"), "explanations", "complications")


def _model_in(file: Path) -> tuple[str, Any]:
    model = read_model(file)
    return model.name, model.definition


def _explanation_in(file: Path) -> tuple[str, Any]:
    content = read_yaml(user_path(file), "explanation")
    if not isinstance(content, dict):
        raise InputError(f"{file} holds no explanation; write lines such as mortality: mortality * (1 + s * P / P_eq)")
    return file.stem, content


@dataclass(frozen=True)
class _Files:
    kind: str
    home: str
    """The key that holds their content."""
    built_in: Collection[str]
    read: Callable[[Path], tuple[str, Any]]
    config_dir: Path | None

    def taken_into(self, config: dict[str, Any], key: str, key_in_design: str) -> dict[str, Any]:
        own = config.get(self.home) or {}
        design = config.get("design")
        if not isinstance(own, dict):
            return config
        if isinstance(design, dict) and key_in_design in design:
            config = config | {"design": design | {key_in_design: self._as_name(design[key_in_design], own)}}
        return config | {key: self._as_name(config[key], own), self.home: own} if key in config else config

    def _as_name(self, entry: Any, own: dict[str, Any]) -> Any:
        """A bare name is sought in the config folder and in the current one."""
        if isinstance(entry, list):
            return [self._as_name(each, own) for each in entry]
        if not isinstance(entry, str) or entry in self.built_in or entry in own:
            return entry
        folders = [each for root in (self.config_dir, Path()) if root for each in (root / self.kind, root)]
        places = [folder / (entry + suffix) for folder in folders for suffix in FILE_SUFFIXES]
        file = Path(entry) if is_file_name(entry) else next(filter(Path.is_file, places), None)
        if not file:
            return entry
        name, content = self.read(file)
        if own.setdefault(name, content) != content:
            raise InputError(f"{file}: another {self.kind} is called {name} too; rename one")
        return name
