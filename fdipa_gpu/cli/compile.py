"""`fdipa compile`: build all compiled code in advance, so that no later run has to."""

import importlib
import time
from pathlib import Path

import click

from fdipa_gpu.cli.console import Console
from fdipa_gpu.options import CHOICES
from fdipa_gpu.wording import counted


@click.command("compile")
@click.option(
    "--device",
    type=click.Choice(CHOICES["device"]),
    default="auto",
    show_default=True,
    help="Build this device's CUDA kernels too; auto takes a GPU if there is one.",
)
@click.option("-q", "--quiet", is_flag=True, help="Print nothing.")
@click.pass_obj
def compile_all(console: Console, device: str, quiet: bool) -> int:
    """Compile every part of the engine for this machine, and keep it for later runs.

    Use it in a Dockerfile or a cluster's image. The code goes to your cache folder, or to the
    one that NUMBA_CACHE_DIR names.
    """
    from tqdm import tqdm

    from fdipa_gpu.backends.devices import Placement
    from fdipa_kernels.jit.cache import user_folder
    from fdipa_kernels.jit.entries import ENTRIES, fill_cache

    started = time.perf_counter()
    for same_pattern in (False, True):
        Placement(device, same_pattern).device()
    import_entries()
    built = 0
    with tqdm(desc="Compiling", unit="function", leave=False, disable=quiet or None) as bar:
        try:
            for _ in fill_cache(ENTRIES.values(), lambda missing: bar.reset(len(missing))):
                built += 1
                bar.update()
        except (OSError, RuntimeError) as error:
            advice = "NUMBA_CACHE_DIR chooses the folder for compiled code"
            raise ValueError(f"the cache cannot be filled: {error}. {advice}") from None
    if not quiet:
        seconds, total = time.perf_counter() - started, counted(len(ENTRIES), "function")
        console.say(f"Compiled {built} in {seconds:.1f} s; {user_folder()} holds all {total}.")
    return 0


def import_entries() -> None:
    """Import each module that names a unit of compilation, and so declares entries."""
    for package in ("fdipa_gpu", "fdipa_kernels", "fdipa_presolve"):
        root = Path(str(importlib.import_module(package).__file__)).parent
        for path in sorted(root.rglob("[!_]*.py")):
            if b"Unit." in path.read_bytes():
                parts = path.relative_to(root.parent).with_suffix("").parts
                importlib.import_module(".".join(parts))
