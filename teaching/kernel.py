"""Run cells in a Jupyter kernel, and carry on past one that hangs or kills it."""

import os
import subprocess
import tempfile
import warnings
from dataclasses import dataclass
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook, new_output

# The names of the errors that we give to a cell that did not finish.
TIMEOUT = "Timeout"
CRASH = "KernelDied"
SKIPPED = "NotRun"

REPORT = "application/vnd.nsaga.test+json"  # the type of an output that reports on a test
_RESTARTS = 8
_OUTPUTS = 40  # of each kind for each cell, so that a loop that prints cannot fill the RAM
_CHARACTERS = 5000  # of one piece of printed text
_RAM = 4 * 2**30  # bytes for a kernel, where the system can limit them
_CUT = "\n[Long output is cut here.]\n"

# IPython's own exit() stops the kernel a moment later, and the next cell would take the blame.
_PREAMBLE = f"""
import sys as _sys
exit = quit = _sys.exit
if _sys.platform == "linux":
    import resource as _resource
    _resource.setrlimit(_resource.RLIMIT_DATA, ({_RAM}, {_RAM}))
"""


@dataclass(frozen=True)
class Step:
    """Code to run. After a restart, steps with ``replay`` run again to restore the variables."""

    source: str
    replay: bool = True
    timed: bool = True


class _Client(NotebookClient):
    """A client that cuts long output short."""

    def output(
        self, outs: list[NotebookNode], msg: dict[str, Any], display_id: str | None, cell_index: int
    ) -> NotebookNode | None:
        kind = msg["msg_type"]
        content = msg["content"]
        count = sum(out.output_type == kind for out in outs)
        needed = kind == "error" or REPORT in content.get("data", ())
        if count >= _OUTPUTS and not needed:
            if not any(out.get("text") == _CUT for out in outs):
                outs.append(new_output("stream", text=_CUT))
            return None
        if kind == "stream" and len(content["text"]) > _CHARACTERS:
            half = _CHARACTERS // 2
            content["text"] = content["text"][:half] + _CUT + content["text"][-half:]
        return super().output(outs, msg, display_id, cell_index)


def _failure(name: str, reason: str) -> list[NotebookNode]:
    return [new_output("error", ename=name, evalue=reason, traceback=[])]


def _stopped_the_kernel(outputs: list[NotebookNode]) -> bool:
    return any(output.get("ename") in (TIMEOUT, CRASH) for output in outputs)


def _session(steps: list[Step], done: dict[int, list[NotebookNode]], timeout: int) -> None:
    """Run steps in a new kernel, adding their outputs to ``done``, until one stops the kernel."""
    notebook = new_notebook(cells=[new_code_cell(step.source) for step in steps])
    notebook.cells.append(new_code_cell(_PREAMBLE))
    # With no kernel folders to search, "python3" is the interpreter that runs this code.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = _Client(notebook, km=manager, allow_errors=True, shutdown_kernel="immediate")
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    quiet = subprocess.DEVNULL
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        client.setup_kernel(
            cwd=folder, env=environment, stdout=quiet, stderr=quiet, cleanup_kc=True
        ),
    ):
        client.execute_cell(notebook.cells[-1], len(steps), store_history=False)
        for index, step in enumerate(steps):
            if index in done and (not step.replay or _stopped_the_kernel(done[index])):
                continue
            client.timeout = timeout if step.timed else None
            try:
                cell = client.execute_cell(notebook.cells[index], index, store_history=False)
            except CellTimeoutError:
                done[index] = _failure(TIMEOUT, f"stopped after {timeout} s")
                return
            except DeadKernelError:
                done[index] = _failure(CRASH, "Python crashed or was told to exit")
                return
            done[index] = cell.outputs


def run(steps: list[Step], timeout: int) -> list[list[NotebookNode]]:
    """The outputs of each step. One that did not finish has an error as its only output."""
    done: dict[int, list[NotebookNode]] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Proactor event loop")  # zmq copes with it, on Windows
        for _ in range(1 + _RESTARTS):
            if len(done) < len(steps):
                _session(steps, done, timeout)
    skipped = _failure(SKIPPED, "too many earlier cells hung or crashed")
    return [done.get(index, skipped) for index in range(len(steps))]
