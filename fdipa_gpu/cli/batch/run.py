"""One run of `fdipa batch`: find the models, see what is done, solve the rest, and report."""

import contextlib
import os
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import click

from fdipa_gpu.cli.batch.models import ModelPath, find_models
from fdipa_gpu.cli.batch.report import Screen, Tally
from fdipa_gpu.cli.batch.request import Request
from fdipa_gpu.cli.batch.resume import valid_records
from fdipa_gpu.cli.batch.solutions import SolutionFolder
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.io.batch_results.records import Record, digest_of, record_of
from fdipa_gpu.io.common.files import remove_temporaries
from fdipa_gpu.io.model_file import ModelFile
from fdipa_gpu.lp.batch.api import open_pool
from fdipa_gpu.lp.batch.feed import ctrl_c_sets, run_stream
from fdipa_gpu.lp.batch.pools.base import Pool
from fdipa_gpu.solution import Status
from fdipa_gpu.wording import counted


def run_request(request: Request, console: Console) -> ExitCode:
    started, journal = time.perf_counter(), request.journal()
    base = Path(os.path.realpath(request.output)).parent if request.output else Path.cwd()
    models = find_models(request.paths, base)
    console.ignore_closed_pipe = bool(request.output or request.solutions)
    with contextlib.ExitStack() as stack:
        earlier = _earlier(stack.enter_context(journal), request) if journal else []
        kept, stale = valid_records(earlier, models, request, base)
        done = {record["file"]: record for record in kept}
        todo = [model for model in models if model.key not in done]
        tally = Tally(len(models), [done[model.key] for model in models if model.key in done])
        executor = stack.enter_context(_dask_client(request.scheduler if todo else None, console))
        pool = open_pool(request.workers, executor, request.relax, request.options)
        folder = None
        if request.solutions:
            suffix = request.solution_format or "sol"
            folder = SolutionFolder(request.solutions, suffix, base, models, kept)
        if journal:  # only now, when nothing is left that could refuse the run
            journal.start(kept)
            if request.solutions:
                remove_temporaries(request.solutions)
        console.detail(_opening(tally, stale, min(pool.slots, len(todo)), request))
        screen = Screen(console, tally.models, tally.resumed, request.pivots)
        stack.callback(screen.close)
        with (
            contextlib.suppress(KeyboardInterrupt),
            contextlib.closing(_records(todo, pool, request, folder)) as records,
            ctrl_c_sets(pool.job.cancel),
        ):
            for model, record in records:
                if journal:
                    journal.append(record)
                tally.add(record)
                screen.show(model, record)
    if pool.breakdown:
        raise ValueError(f"{pool.breakdown}; {_left(tally, request)}")
    _report(tally, time.perf_counter() - started, request, console)
    return tally.exit_code()


def _earlier(journal: Journal, request: Request) -> list[Record]:
    if request.resume:
        return journal.read()
    if journal.has_content() and not request.overwrite:
        raise click.UsageError(
            f"{journal.path} exists; add --resume to go on with it, or --overwrite to start again"
        )
    return []


def _records(
    models: list[ModelPath], pool: Pool, request: Request, folder: SolutionFolder | None
) -> Generator[tuple[ModelPath, Record], None, None]:
    # Read once, here, so that the digest is of the very bytes that were solved.
    files: dict[int, ModelFile] = {}

    def items() -> Iterator[ModelFile | Path]:
        for index, model in enumerate(models):
            try:
                files[index] = ModelFile.load(model.path)
            except OSError:
                yield model.path  # the pool meets the same fault, and makes a result of it
            else:
                yield files[index]

    settings = request.settings() or None
    with contextlib.closing(run_stream(pool, items())) as results:
        for index, solution in results:
            model, file, saved = models[index], files.pop(index, ModelFile("", b"")), None
            if solution.status == Status.ERROR and pool.breakdown:
                pool.job.cancel.set()  # one message will do for all the models that are left
                continue
            if solution.status == Status.INTERRUPTED:
                continue
            if folder and solution.status != Status.ERROR:
                saved = folder.write(model, file.parse(relax=request.relax)[0], solution)
            about = {"name": model.name, "file": model.key, "digest": digest_of(file.content)}
            yield model, record_of(solution, solution=saved, options=settings, **about)


def _opening(tally: Tally, stale: dict[str, int], workers: int, request: Request) -> str:
    lines = []
    if tally.resumed:
        share = f"{tally.resumed:,} of {_models(tally.models)}"
        lines.append(f"{request.output} has results for {share}")
    lines += [f"To solve again: {_models(count)} {reason}" for reason, count in stale.items()]
    if tally.unfinished:
        where = f" on {request.scheduler}" if request.scheduler else f", {workers} at a time"
        lines.append(f"Solving {_models(tally.unfinished)}{where}")
    return "\n".join(lines)


def _report(tally: Tally, seconds: float, request: Request, console: Console) -> None:
    console.summary("\n" * (not console.quiet) + tally.table(request.pivots))
    outputs = {"Results": request.output, "Solutions": request.solutions}
    parts = [f"Ran {_models(tally.new)} in {seconds:.1f} s" if tally.new else "Ran no model"]
    parts += [f"{what} are in {path}" for what, path in outputs.items() if path]
    console.detail("\n".join(["", *parts]))
    if tally.unfinished:
        console.remark(f"fdipa: interrupted: {_left(tally, request)}")
    console.answer(tally.fields() | {"seconds": seconds})


def _left(tally: Tally, request: Request) -> str:
    return f"{_models(tally.unfinished)} left" + "; go on with --resume" * bool(request.output)


def _models(count: int) -> str:
    return counted(count, "model")


@contextlib.contextmanager
def _dask_client(address: str | None, console: Console) -> Iterator[Any]:
    """A client of the scheduler, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'fdipa-gpu[distributed]'") from None
    try:
        client = Client(address, set_as_default=False)
    except Exception as error:
        raise ValueError(f"no Dask scheduler can be reached at {address}: {error}") from None
    with client:
        if not client.nthreads():
            console.remark(f"fdipa: the cluster at {address} has no workers yet; waiting for one")
        yield client
