"""Storm reads what `smcc export --to pnml` writes, and must get the model's numbers from it.

The truth is a closed form, an independent solution of the chain, or Storm's answer on the PRISM
source.
"""

import argparse
import contextlib
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import stormpy
import stormpy.gspn

ROOT = Path(__file__).resolve().parents[2]
TOLERANCE = 1e-5
SIZES = [5, 4, 6, 3, 7, 5]
FAILURE = " | ".join(f"kind_{kind}_down={size}" for kind, size in enumerate(SIZES))


@dataclass(frozen=True)
class Check:
    model: str
    formula: str
    # Without one, the source is a PRISM model and Storm is asked the same of it.
    truth: float | None = None


CHECKS = [
    Check("examples/switch.sha", "P=? [F<=2 Unit_Down=1]", 1 - math.exp(-1)),
    Check("examples/switch.sha", "P=? [Unit_Up=1 U[1,2] Unit_Down=1]", math.exp(-0.5) - 1 / math.e),
    Check("examples/switch.sha", "LRA=? [Unit_Up=1]", 2 / 3),
    Check("examples/workshop.sha", "Pmax=? [F<=10 Shop_working=0]", 0.1976516886),
    Check("examples/workshop.sha", "Pmin=? [F<=2 Shop_second_opinion=1]", 0.268997044035),
    Check("examples/workshop.sha", "Tmin=? [F Shop_working=0]", 37.7265372168),
    Check("examples/repairable.sha", f"P=? [F<=100 {FAILURE}]", 5.962737686e-06),
    Check(
        "examples/tandem_overflow.sha",
        "P=? [Queues_first + Queues_second > 0 U Queues_second >= 25]",
        3.973643034e-08,
    ),
    Check("tests/storm/ranks.sha", "Pmax=? [F Race_won=1]", 0.5 * 0.75 + 0.5 * 0.2),
    Check("tests/storm/ranks.sha", "Tmax=? [F Race_open=1]", 0.5 * 1 + 0.5 / 3),
    Check("tests/storm/line.sm", "P=? [F<=3 done=4 & waiting=3]"),
    Check("tests/storm/line.sm", "LRA=? [waiting>=2]"),
]


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Storm remarks on every label that it does not know, past Python's own streams."""
    saved = os.dup(1)
    with open(os.devnull, "wb") as sink:
        os.dup2(sink.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def solve(description: Any, formula: str) -> float:
    query = stormpy.parse_property(formula, description)
    model = stormpy.build_model(description, query)
    # The sound mode gives up on time bounds in a net with immediate transitions.
    is_beyond_it = model.is_nondeterministic_model and "F<=" in formula
    environment = stormpy.Environment() if is_beyond_it else stormpy.environments.sound()
    result = stormpy.model_checking(model, query, environment=environment)
    return float(result.get_value(model.initial_states[0]))


def exported(smcc: Path, model: Path) -> Any:
    command = [str(smcc), "export", str(model), "--to", "pnml"]
    export = subprocess.run(command, capture_output=True, check=False)
    if export.returncode != 0 or export.stderr:
        sys.exit(f"{model} is not exported exactly:\n{export.stderr.decode()}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "net.pnml")
        file.write_bytes(export.stdout)
        return stormpy.gspn.build_jani_model(stormpy.gspn.load_gspn_file(file))[0]


def passes(check: Check, smcc: Path) -> bool:
    model = ROOT / check.model
    with quiet():
        found = solve(exported(smcc, model), check.formula)
        truth = check.truth
        if truth is None:
            program = stormpy.parse_prism_program(model, prism_compatibility=True)
            truth = solve(program, check.formula)
    is_right = math.isclose(found, truth, rel_tol=TOLERANCE)
    verdict = "ok" if is_right else "WRONG"
    print(f"{verdict}: {check.model}: {check.formula}: {found:.10g} for {truth:.10g}", flush=True)
    return is_right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("smcc", type=Path, help="the executable")
    smcc = parser.parse_args().smcc.resolve()
    failed = sum(not passes(check, smcc) for check in CHECKS)
    print(f"storm: {len(CHECKS) - failed} passed, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
