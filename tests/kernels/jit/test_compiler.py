import contextlib
import inspect
import signal

import numpy as np
import pytest
from numba import njit
from numba.core import event
from numba.core.errors import NumbaError

from fdipa_gpu.cli.compile import import_entries
from fdipa_kernels.jit import Unit, entry, numba_internals
from fdipa_kernels.jit.entries import ENTRIES


def test_an_entry_cannot_allocate():
    def wasteful(size):
        return np.zeros(size)[0]

    assert njit(wasteful)(3) == 0
    with pytest.raises(NumbaError, match="zeros"):
        entry()(wasteful)(3)


def test_ctrl_c_during_compilation_is_not_lost():
    class Press(event.Listener):
        def on_start(self, _):
            with contextlib.suppress(KeyboardInterrupt):  # as LLVM's callbacks do
                signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            pass

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            event.install_listener("numba:compiler_lock", Press()),
            pytest.raises(KeyboardInterrupt),
        ):
            entry()(lambda x: x + 1).compile("(int64,)")
    finally:
        signal.signal(signal.SIGINT, before)


def test_each_name_that_is_overridden_exists_in_numba():
    classes = [
        kind
        for _, kind in inspect.getmembers(numba_internals, inspect.isclass)
        if kind.__module__ == numba_internals.__name__
    ]
    methods = [
        (kind, name) for kind in classes for name, v in vars(kind).items() if inspect.isfunction(v)
    ]
    assert len(methods) > 10
    for kind, name in methods:
        assert any(name in vars(base) for base in kind.__mro__[1:]), f"{kind.__name__}.{name}"
    assert "_cache" in vars(njit(lambda: 0))


def test_every_unit_has_entries_and_the_tests_refuse_other_types_than_the_annotated():
    import_entries()
    assert {one.unit for one in ENTRIES.values()} == set(Unit)
    with pytest.raises(TypeError, match="is annotated"):
        ENTRIES["fdipa_kernels.cpu.sparse.editable.are_distinct"](np.zeros(1), np.zeros(1))
