"""Times `smcc run --method exact` beside Storm's sparse engine, building and solving.

The models are those of the Quantitative Verification Benchmark Set. Each tool runs in a process
of its own, on one thread. The run fails if smcc is slower than Storm's sound mode in geometric
mean, takes more memory than its limit, or gives another value.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path

PRECISION = 1e-6
# Either tool may be off by the precision.
AGREEMENT = 2 * PRECISION
BYTES_PER_STATE = 200
BYTES_PER_TRANSITION = 16
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Case:
    folder: str
    constants: str
    query: str

    @property
    def model(self) -> str:
        return Path(self.folder).name

    @property
    def name(self) -> str:
        return f"{self.model}/{self.query}"

    def files(self, root: Path) -> list[str]:
        return [str(root / self.folder / f"{self.model}.{kind}") for kind in ("prism", "props")]


CASES = [
    Case("ctmc/cluster", "N=128,T=100,t=20", "qos1"),
    Case("ctmc/tandem", "c=511,T=1000,t=0.2", "first_queue"),
    Case("ctmc/cluster", "N=64,T=100,t=20", "below_min"),
    Case("ctmc/cluster", "N=64,T=100,t=20", "premium_steady"),
    Case("ctmc/embedded", "MAX_COUNT=200,T=12", "up_time"),
    Case("dtmc/brp", "N=4096,MAX=16", "p1"),
    Case("dtmc/crowds", "TotalRuns=5,CrowdSize=20", "positive"),
    Case("dtmc/nand", "N=60,K=1", "reliable"),
]


@dataclass(frozen=True)
class Answer:
    value: float
    seconds: float


@dataclass(frozen=True)
class Storm:
    states: int
    sound: Answer
    unsound: Answer


@dataclass(frozen=True)
class Smcc:
    answer: Answer
    states: int
    transitions: int
    peak_bytes: int

    @property
    def memory_share(self) -> float:
        limit = BYTES_PER_STATE * self.states + BYTES_PER_TRANSITION * self.transitions
        return self.peak_bytes / limit


def solve_with_storm(case: Case, root: Path) -> Storm:
    """Builds once and solves twice. Starting Python and loading Storm are not counted."""
    # Only the child loads it: a process's peak memory starts from that of its parent.
    import stormpy

    start = time.process_time()
    model_file, properties_file = case.files(root)
    program = stormpy.parse_prism_program(model_file, prism_compatibility=True)
    text = Path(properties_file).read_text(encoding="utf-8")
    queries = stormpy.parse_properties(text, program, property_filter=[case.query])
    program, queries = stormpy.instantiate_constants(program, case.constants, queries)
    model = stormpy.build_model(program, queries)
    building = time.process_time() - start

    def solve(is_sound: bool) -> Answer:
        environment = stormpy.environments.sound() if is_sound else stormpy.Environment()
        native = environment.solver().native()
        native.precision = stormpy.Rational(PRECISION)
        native.relative_termination_criterion = True
        start = time.process_time()
        result = stormpy.model_checking(
            model, queries[0], only_initial_states=True, environment=environment
        )
        seconds = building + time.process_time() - start
        return Answer(float(result.get_value(model.initial_states[0])), seconds)

    return Storm(model.nr_states, solve(is_sound=True), solve(is_sound=False))


def measure(command: list[str]) -> tuple[str, float, int]:
    """What the command prints, its CPU seconds, and its peak memory in bytes."""
    environment = os.environ | ONE_THREAD
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    unit = 1 if sys.platform == "darwin" else 1024
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit


def run_storm(case: Case, root: Path) -> Storm:
    output, _, _ = measure([sys.executable, __file__, str(root), "--only", case.name, "--storm"])
    found = json.loads(output.splitlines()[-1])
    return Storm(found["states"], Answer(**found["sound"]), Answer(**found["unsound"]))


def run_smcc(case: Case, root: Path, binary: Path) -> Smcc:
    command = [str(binary), "run", *case.files(root), "--only", case.query, "-D", case.constants]
    command += ["--method", "exact", "--precision", f"{PRECISION:.4%}", "--threads", "1", "--json"]
    output, seconds, peak_bytes = measure(command)
    result = json.loads(output)["results"][0]
    answer = Answer(float(result["estimate"]), seconds)
    return Smcc(answer, result["states"], result["transitions"], peak_bytes)


def difference(answer: Answer, reference: Answer) -> float:
    return abs(answer.value - reference.value) / abs(reference.value)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def compare(cases: list[Case], root: Path, binary: Path) -> list[str]:
    """Prints the table, and gives what falls short."""
    titles = ["Model, query", "Constants", "States", "Transitions", "smcc", "Storm, sound", "Ratio"]
    titles += ["Storm, unsound", "Ratio", "Value", "Difference", "Memory", "Of the limit"]
    print_row(*titles)
    print_row(*["---"] * len(titles))
    shortfalls, to_sound, to_unsound = [], [], []
    for case in cases:
        storm, smcc = run_storm(case, root), run_smcc(case, root, binary)
        to_sound.append(smcc.answer.seconds / storm.sound.seconds)
        to_unsound.append(smcc.answer.seconds / storm.unsound.seconds)
        apart = difference(smcc.answer, storm.sound)
        print_row(
            case.name,
            case.constants,
            f"{smcc.states:,}",
            f"{smcc.transitions:,}",
            f"{smcc.answer.seconds:.2f} s",
            f"{storm.sound.seconds:.2f} s",
            f"{to_sound[-1]:.2f}",
            f"{storm.unsound.seconds:.2f} s",
            f"{to_unsound[-1]:.2f}",
            f"{smcc.answer.value:.7g}",
            f"{apart:.0e}",
            f"{smcc.peak_bytes / 1e6:.0f} MB",
            f"{smcc.memory_share:.0%}",
        )
        if not apart <= AGREEMENT:
            shortfalls.append(f"{case.name}: {smcc.answer.value}, but Storm {storm.sound.value}")
        if smcc.memory_share > 1:
            shortfalls.append(f"{case.name}: more memory than the limit")
    sound, unsound = map(statistics.geometric_mean, (to_sound, to_unsound))
    print(f"\nGeometric mean of the ratios: {sound:.2f} sound, {unsound:.2f} unsound")
    if sound > 1:
        shortfalls.append("smcc is slower than Storm")
    return shortfalls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="the folder that holds ctmc/ and dtmc/")
    parser.add_argument("--smcc", type=Path, default=Path("target/release/smcc"))
    parser.add_argument("--only", action="append", choices=[case.name for case in CASES])
    parser.add_argument("--storm", action="store_true", help="run Storm alone, and print JSON")
    arguments = parser.parse_args()
    cases = [case for case in CASES if not arguments.only or case.name in arguments.only]
    needed = [file for case in cases for file in case.files(arguments.root)]
    for file in needed if arguments.storm else [*needed, arguments.smcc]:
        if not Path(file).is_file():
            parser.error(f"there is no file {file}")
    if arguments.storm:
        for case in cases:
            print(json.dumps(asdict(solve_with_storm(case, arguments.root))), flush=True)
    elif shortfalls := compare(cases, arguments.root, arguments.smcc.resolve()):
        sys.exit("\n".join(shortfalls))


if __name__ == "__main__":
    main()
