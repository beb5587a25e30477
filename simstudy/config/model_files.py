"""Read the models that a config names from the user's files, so that nothing below needs those files."""

from pathlib import Path
from typing import Any

from simstudy.errors import InputError
from simstudy.models.library import FILE_SUFFIXES, is_file_name, read_model
from simstudy.models.terms import built_in


def with_definitions(config: dict[str, Any], config_dir: Path | None) -> dict[str, Any]:
    """Files become names, and their content goes under `definitions`. A bare name is sought in the folders."""
    definitions = config.get("definitions") or {}
    folders = [config_dir / "model", config_dir] if config_dir else []
    folders += [Path("model"), Path()]

    def as_name(entry: Any) -> Any:
        if isinstance(entry, list):
            return list(map(as_name, entry))
        if not isinstance(entry, str) or entry in built_in() or entry in definitions:
            return entry
        places = [folder / (entry + suffix) for folder in folders for suffix in FILE_SUFFIXES]
        file = Path(entry) if is_file_name(entry) else next(filter(Path.is_file, places), None)
        if not file:
            return entry
        model = read_model(file)
        if definitions.setdefault(model.name, model.definition) != model.definition:
            raise InputError(f"{file}: another model is called {model.name} too; rename one")
        return model.name

    design = config.get("design")
    if isinstance(design, dict) and "truths" in design and isinstance(definitions, dict):
        config = config | {"design": design | {"truths": as_name(design["truths"])}}
    if "models" in config and isinstance(definitions, dict):
        config = config | {"models": as_name(config["models"]), "definitions": definitions}
    return config
