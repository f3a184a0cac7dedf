"""The group of subcommands, and the one place where their failures become exit codes.

A subcommand is a module with one click command, which receives the `Console` and returns its exit
code. It imports the solver inside its function, so that --help stays quick.
"""

import click

from fdipa_gpu import __version__
from fdipa_gpu.cli.batch.command import batch
from fdipa_gpu.cli.bench import bench
from fdipa_gpu.cli.check import check
from fdipa_gpu.cli.compile import compile_all
from fdipa_gpu.cli.console import ClosedPipe, Console
from fdipa_gpu.cli.convert import convert
from fdipa_gpu.cli.dispatch import dispatch
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.cli.info import info
from fdipa_gpu.cli.solve import solve
from fdipa_gpu.cli.transport import transport


@click.group(
    commands=[solve, check, convert, batch, bench, info, transport, dispatch, compile_all],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="fdipa %(version)s")
def fdipa() -> None:
    """Solve linear programs with a feasible-direction interior-point method.

    Start with: fdipa solve model.mps
    """


def run(arguments: list[str]) -> int:
    # Looked for here because a usage error must give its JSON object too, and comes before parsing.
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    console = Console(as_json="--json" in options)
    try:
        with console.plain_warnings():
            return int(fdipa.main(arguments, "fdipa", standalone_mode=False, obj=console))
    except click.exceptions.NoArgsIsHelpError as error:
        console.remark(error.format_message())
        return ExitCode.USAGE
    except click.UsageError as error:
        console.fail(error.format_message())
        console.remark(f"See '{error.ctx.command_path if error.ctx else 'fdipa'} --help'.")
        return ExitCode.USAGE
    except (click.Abort, KeyboardInterrupt):
        console.fail("stopped before there was a result", "interrupted")
        return ExitCode.INTERRUPTED
    except ClosedPipe:
        return ExitCode.CLOSED_PIPE
    except (OSError, ValueError, MemoryError) as error:
        console.fail(_explain(error))
        return ExitCode.FAILURE
    except Exception as error:
        # A fault of ours: keep the promise of --json, and keep the traceback for the report.
        console.fail(f"internal error: {error!r}")
        raise


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory. {error}".strip()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
