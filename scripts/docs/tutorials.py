"""Follow a page as a reader would, in an empty folder with a copy of examples/.

An `sh` block is run by the shell and a `python` block by Python, and a `yaml` block is saved under the last
file name before it. A `text` block shows output of the block before it, with "…" for what is left out. A picture's
title is the file that it comes from. A block after the comment "not run" is left alone.
"""

import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from PIL import Image

from scripts.docs import ROOT

_BLOCK = re.compile(r"(?P<skip><!-- not run.*?-->\s*)?^```(?P<kind>\w+)\n(?P<body>.*?)^```", re.MULTILINE | re.DOTALL)
_PICTURE = re.compile(r'!\[[^]]*\]\((?P<kept>\S+) "(?P<made>[^"]+)"\)')
_NUMBER = r"(?<![^\W_])[-−]?\d+(?:[.,]\d+)*(?:e[-+]\d+)?"  # but not the 2 of holling2
_GAP = "…"
_SERVERS = ("dask scheduler", "dask worker")  # which a reader leaves running in other terminals
_USUAL_PORT = "8786"
_RUN = ROOT / "scripts" / "run"
_END_OF_BLOCK = "end of this block"
_SECONDS = 900
_ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | {"COLUMNS": "100"}


def follow(page: Path, folder: Path, update: bool) -> Iterator[str]:
    """Yields the faults. With `update`, the page gets today's numbers and pictures."""
    print(f"Following {page.relative_to(ROOT)}", flush=True)
    shutil.copytree(ROOT / "examples", folder / "examples")
    text = page.read_text(encoding="utf-8")
    blocks = [block for block in _BLOCK.finditer(text) if not block["skip"]]
    try:
        outputs = _outputs(blocks, folder)
    except subprocess.CalledProcessError as error:
        yield f"{page.name}: this failed:\n{error.cmd}\n{error.stdout}\n{error.stderr}"
        return
    for index, block in reversed(list(enumerate(blocks))):
        if block["kind"] != "text":
            continue
        if (today := as_printed(block["body"], outputs[index - 1])) is None:
            yield f"{page.name} shows\n{block['body']}\nbut the output is\n{outputs[index - 1]}"
        else:
            text = text[: block.start("body")] + today + text[block.end("body") :]
    for picture in _PICTURE.finditer(text):
        if not (made := folder / picture["made"]).is_file():
            yield f"{page.name}: no step makes the picture {picture['made']}"
        elif update:
            _keep(made, page.parent / picture["kept"])
    if update:
        page.write_text(text, encoding="utf-8")


def as_printed(shown: str, output: str) -> str | None:
    """The same passages of the output, or None if it lacks one. Numbers may differ, as they do between processors."""
    found, start = [], 0
    for passage in shown.split(_GAP):
        words = (_NUMBER.join(map(re.escape, re.split(_NUMBER, word))) for word in passage.split())
        pattern = re.sub("─+", "─+", r"\s+".join(words))  # a table's rule is as wide as its numbers
        if not (match := re.compile(pattern).search(output, start)):
            return None
        found.append(passage.replace(passage.strip(), re.sub(r" +\n", "\n", match[0])))
        start = match.end()
    return _GAP.join(found)


def _outputs(blocks: list[re.Match[str]], folder: Path) -> dict[int, str]:
    """By the block's position. The Python blocks are one program, which runs after the commands."""
    outputs, port = {}, _free_port()
    with ExitStack() as servers:
        for index, block in enumerate(blocks):
            body = block["body"].replace(_USUAL_PORT, port).replace("scripts/run", shlex.quote(str(_RUN)))
            if block["kind"] == "yaml":
                file = folder / re.findall(r"`(\S+\.yaml)`", block.string[: block.start()])[-1]
                file.parent.mkdir(exist_ok=True)
                file.write_text(body, encoding="utf-8")
            elif block["kind"] == "sh" and body.startswith(_SERVERS):
                servers.enter_context(_running(body, folder))
            elif block["kind"] == "sh":
                outputs[index] = _output_of(["bash", "-e", "-c", body], folder)
    if program := {index: block["body"] for index, block in enumerate(blocks) if block["kind"] == "python"}:
        (script := folder / "steps.py").write_text(f"print({_END_OF_BLOCK!r})\n".join(program.values()), "utf-8")
        outputs |= zip(program, _output_of(["python", script.name], folder).split(_END_OF_BLOCK), strict=True)
    return outputs


def _output_of(command: list[str], folder: Path) -> str:
    options = {"capture_output": True, "encoding": "utf-8", "timeout": _SECONDS}
    return subprocess.run(command, cwd=folder, env=_ENVIRONMENT, check=True, **options).stdout


@contextmanager
def _running(command: str, folder: Path) -> Iterator[None]:
    with subprocess.Popen(shlex.split(command), cwd=folder, env=_ENVIRONMENT, stderr=subprocess.DEVNULL) as server:
        try:
            yield
        finally:
            server.terminate()


def _free_port() -> str:
    """Somebody else's scheduler may be listening on the usual one."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def _keep(made: Path, kept: Path) -> None:
    """With a palette, which makes it a third of the size."""
    kept.parent.mkdir(exist_ok=True)
    Image.open(made).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(kept, optimize=True)


def follow_notebook(path: Path) -> Iterator[str]:
    import nbformat
    from nbclient import NotebookClient

    print(f"Following {path.relative_to(ROOT)}", flush=True)
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(path.parent, folder, dirs_exist_ok=True)
        NotebookClient(notebook, timeout=_SECONDS, resources={"metadata": {"path": folder}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    if not any("but holling2 with crowding fits" in each.get("text/html", "") for each in shown):
        yield f"{path.name} does not show the verdict that its text tells of"
    if sum("image/png" in each for each in shown) != 3:
        yield f"{path.name} does not show its three figures"
