"""run.log: what happened, with times."""

import threading
from collections.abc import Sequence

from ivbench.acquisition import events
from ivbench.config.conditions import Condition
from ivbench.files.run_writer import RunWriter, timestamp
from ivbench.formatting import format_value


class Journal:
    """A listener. What happens before the run's folder is begun is kept until then."""

    def __init__(self, folder: RunWriter) -> None:
        self._folder = folder
        self._conditions = folder.config.conditions
        self._lines: list[str] = []
        self._lock = threading.Lock()

    def __call__(self, event: events.Event) -> None:
        if not isinstance(event, events.PointMeasured) and (text := _describe(event, self._conditions)):
            self.write(text)

    def write(self, text: str) -> None:
        with self._lock:
            self._lines.append(f"{timestamp()}  {text}\n")
            if self._folder.begun:
                self._folder.log("".join(self._lines))
                self._lines.clear()


def _describe(event: events.Event, conditions: Sequence[Condition]) -> str:
    match event:
        case events.RunStarted():
            start = f"{'Simulated run' if event.simulated else 'Run'} {'resumed' if event.resumed else 'started'}"
            return "\n    ".join([start, *(f"{role}: {identity}" for role, identity in event.identities.items())])
        case events.StepStarted():
            label = conditions[event.step].label
            return f"Step {event.step + 1} of {event.steps}{label and ': '}{label}"
        case events.SweepStarted():
            return f"{event.sweep.name}: {format_value(event.low_V, 'V')} to {format_value(event.high_V, 'V')}"
        case events.SweepFinished() if event.sweep.spoilt:
            return f"{event.sweep.name}: spoilt. {event.sweep.spoilt.message}"
        case events.SweepFinished():
            return f"{event.sweep.name}: {'complete' if event.sweep.complete else 'broken off, and kept as a part'}"
        case events.Notice():
            return f"{event.level.capitalize()}: {event.text}\n{event.details}".rstrip()
        case events.PromptRequested():
            return f"The operator is asked: {event.text}"
        case events.Paused():
            return "Paused" if event.paused else "Pause ended"
        case events.RunFinished():
            return f"Run {event.state}. {' '.join(event.unconfirmed) or 'The bench is confirmed safe.'}"
    return ""
