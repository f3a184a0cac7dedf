"""Names and defaults for the command line. Nothing is imported here, so that --help stays quick."""

DEFAULT_NONZEROS = 1000
DEFAULT_PERTURBATION = 0.01
FAMILY_NAMES = ("transport", "network", "sparse", "dense")
HOT = "hot-simplex"
SCIPY = "scipy"
PEERS = {
    "simplex": "HiGHS simplex",
    "ipx": "HiGHS IPX",
    "hipo": "HiGHS HiPO",
    HOT: "HiGHS simplex, hot start",
    "clarabel": "Clarabel",
    SCIPY: "SciPy linprog",
}
