"""The BenchExec tool-info module for symeval."""

import re
from collections.abc import Sequence
from pathlib import Path

from benchexec import result
from benchexec.tools.template import BaseTool2, UnsupportedFeatureException

# What a property file says, the kind of check that decides it, and the answer when that fails.
PROPERTIES: list[tuple[str, str, str]] = [
    ("G ! call(reach_error())", "assertion", result.RESULT_FALSE_REACH),
    ("G ! overflow", "overflow", result.RESULT_FALSE_OVERFLOW),
]
TOTALS = re.compile(r": (?P<failed>\d+) failed, (?P<unknown>\d+) unknown, (?P<proved>\d+) proved")
# The rest of the time is for reading the program and printing the verdict.
SHARE_OF_TIME = 0.9


class Tool(BaseTool2):
    """symeval, a symbolic evaluator for C and Fortran."""

    def name(self) -> str:
        return "symeval"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        return str(tool_locator.find_executable("symeval"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="symeval"))

    def cmdline(
        self,
        executable: str,
        options: list[str],
        task: BaseTool2.Task,
        rlimits: BaseTool2.ResourceLimits,
    ) -> list[str]:
        seconds = rlimits.cputime or rlimits.walltime
        model = (task.options or {}).get("data_model")
        defaults = {
            "--only": task.property_file and kind_for(Path(task.property_file)),
            "--data-model": model and model.lower(),
            "--time-limit": seconds and seconds * SHARE_OF_TIME,
            "--memory-limit": rlimits.memory and f"{rlimits.memory * 9 // 10 >> 10}K",
            # Our limit is on wall time, which further threads would multiply into CPU time.
            "--jobs": 1,
        }
        given = {option.split("=")[0] for option in options}
        added = [f"{flag}={value}" for flag, value in defaults.items() if value and flag not in given]
        # Under unreach-call, a failed `assert` only ends the run.
        if "--only=assertion" in added and "--only-reach-error" not in given:
            added.append("--only-reach-error")
        return [executable, "check", *added, *options, "--", *task.input_files]

    def determine_result(self, run: BaseTool2.Run) -> str:
        if self.get_value_from_output(run.output, "proved") is None:
            return str(result.RESULT_ERROR)
        answers = (answer for _, kind, answer in PROPERTIES if f"--only={kind}" in run.cmdline)
        by_status = {
            0: result.RESULT_TRUE_PROP,
            1: next(answers, result.RESULT_FALSE_PROP),
            3: result.RESULT_UNKNOWN,
        }
        return str(by_status.get(run.exit_code.value, result.RESULT_ERROR))

    def get_value_from_output(self, output: Sequence[str], identifier: str) -> str | None:
        """The number of checks that are `failed`, `unknown` or `proved`."""
        totals = (TOTALS.search(line) for line in reversed(output))
        return next((found.groupdict().get(identifier) for found in totals if found), None)


def kind_for(property_file: Path) -> str:
    formulas = re.findall(r"LTL\((.*)\)\s*\)", property_file.read_text(encoding="utf-8"))
    for formula, kind, _ in PROPERTIES:
        if [found.replace(" ", "") for found in formulas] == [formula.replace(" ", "")]:
            return kind
    raise UnsupportedFeatureException(f"symeval does not decide the property in {property_file}")
