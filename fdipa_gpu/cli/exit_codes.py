"""The exit codes of every subcommand."""

from enum import IntEnum


class ExitCode(IntEnum):
    """Each status of a solution has the member of the same name."""

    OPTIMAL = 0
    FAILURE = 1  # a file cannot be read or written, a device cannot be used, or memory ran out
    ERROR = 1
    USAGE = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    TIME_LIMIT = 5
    ITERATION_LIMIT = 6
    NUMERICAL_ERROR = 7
    CHECK_FAILED = 8
    UNVERIFIABLE = 9  # a solution file holds no point and no ray
    INTERRUPTED = 130  # as a shell reports SIGINT
    CLOSED_PIPE = 141  # and SIGPIPE
