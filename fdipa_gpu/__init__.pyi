from . import (
    applications as applications,
    duality as duality,
    nonsmooth as nonsmooth,
    proximal as proximal,
    smooth as smooth,
)
from .applications.transport import (
    Bottleneck as Bottleneck,
    TransportResult as TransportResult,
    transport as transport,
)
from .basis import Basis as Basis
from .claim import Claim as Claim
from .interfaces.scipy import linprog as linprog
from .io import (
    read as read,
    write as write,
    write_basis as write_basis,
    write_solution as write_solution,
)
from .io.basis.reader import read_basis as read_basis
from .io.solutions.reader import read_solution as read_solution
from .lp.api import solve as solve
from .lp.batch import solve_batch as solve_batch, solve_stream as solve_stream
from .lp.ipm.central_path import CentralPoint as CentralPoint
from .lp.model import Model as Model
from .lp.simplex.ranging import Ranging as Ranging, ranging as ranging
from .lp.verify.check import Check as Check, check_solution as check_solution
from .lp.verify.explanation import Explanation as Explanation, explain as explain
from .problem import Problem as Problem
from .solution import (
    Iteration as Iteration,
    Solution as Solution,
    Status as Status,
    Timings as Timings,
)

__version__: str
