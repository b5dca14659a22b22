"""Figures and verdicts, printed as they come."""

from collections.abc import Sequence
from statistics import median


def say(text: str) -> None:
    print(f"  {text}", flush=True)


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values: Sequence[float]) -> str:
    """The median, and the range if there were several rounds."""
    extremes = f" ({number(min(values))} to {number(max(values))})" if len(values) > 1 else ""
    return number(median(values)) + extremes


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    return [one / other for one, other in zip(above, below, strict=False) if other]


class Report:
    def __init__(self) -> None:
        self.verdicts: list[str] = []
        self.failed = False
        self._scenario = ""

    def begin(self, scenario: str, subject: str) -> None:
        self._scenario = scenario
        print(f"\n{scenario}: {subject}", flush=True)

    def verdict(self, target: str, met: bool, found: str) -> None:
        self._note("met" if met else "MISSED", f"{target}: {found}")

    def at_most(self, target: str, values: Sequence[float], limit: float) -> None:
        self._judge(f"{target}, at most {number(limit)}", values, [v <= limit for v in values])

    def at_least(self, target: str, values: Sequence[float], limit: float) -> None:
        self._judge(f"{target}, at least {number(limit)}", values, [v >= limit for v in values])

    def fail(self, error: Exception) -> None:
        self.failed = True
        self._note("FAILED", str(error) or repr(error))

    def _judge(self, target: str, values: Sequence[float], passes: list[bool]) -> None:
        if values:
            self.verdict(target, 2 * sum(passes) > len(passes), spread(values))
        else:
            self._note("not measured", target)

    def _note(self, outcome: str, text: str) -> None:
        say(f"[{outcome}] {text}")
        self.verdicts.append(f"{outcome:<13}{self._scenario:<11}{text.splitlines()[0]}")
