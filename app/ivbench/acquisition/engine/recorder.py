"""Putting each point on disk, and only then before anyone's eyes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.errors import Spoilt
from ivbench.acquisition.events import PointMeasured, SweepFinished, SweepStarted
from ivbench.acquisition.readout.scanner import Recording
from ivbench.config.conditions import Condition
from ivbench.config.measurement import Direction
from ivbench.files import spoilage
from ivbench.files.points import Point
from ivbench.files.run_folder import FORMAT_VERSION
from ivbench.files.run_writer import RunWriter, timestamp
from ivbench.files.sweep_file import SweepWriter, write_points
from ivbench.files.sweeps import Sweep
from ivbench.findings import Finding


class Recorder:
    """`on_point` is called after each point."""

    def __init__(self, bench: Bench, folder: RunWriter, on_point: Callable[[], object]) -> None:
        self._bench, self._folder, self._on_point = bench, folder, on_point
        self._open: tuple[Sweep, SweepWriter] | None = None

    @contextmanager
    def sweep(
        self, condition: Condition, index: int, direction: Direction, points: int, span_V: tuple[float, float]
    ) -> Iterator[Recording]:
        """A sweep that breaks off stays open until `close_broken`, so that making the bench safe waits on no disk."""
        bench = self._bench
        settings = {role: instrument.settings() for role, instrument in bench.instruments.items()}
        sweep = self._folder.new_sweep(condition, index, direction, settings)
        about = self._about(sweep) | {
            f"{role}.{key}": value for role in settings for key, value in settings[role].items()
        }
        writer = SweepWriter(sweep.path, about, sweep.columns)
        self._open = (sweep, writer)
        bench.emit(SweepStarted(sweep, points, *span_V))

        def record(point: Point) -> None:
            writer.append(point)
            bench.emit(PointMeasured(sweep, point))
            self._on_point()

        yield Recording(sweep, record, partial(write_points, sweep.checks_path, sweep.check_columns))
        bench.check_errors()
        if not writer.finish():
            text = (
                f"Another program replaced or changed {sweep.path.name} while it was being written. "
                "Keep editors and sync clients away from a running run's folder."
            )
            raise Spoilt(spoilage.FILE(text))
        self._folder.mark(sweep, "complete", writer.count)
        self._open = None
        self._folder.done.add((condition.step, index, direction))
        bench.emit(SweepFinished(replace(sweep, complete=True)))

    def spoil(self, cause: Finding) -> None:
        """The open sweep, if there is one."""
        if self._open:
            self._open = replace(self._open[0], spoilt=cause), self._open[1]

    def close_broken(self) -> None:
        if self._open:
            (sweep, writer), self._open = self._open, None
            writer.abandon()
            self._bench.emit(SweepFinished(sweep))
            self._folder.mark(sweep, "spoilt" if sweep.spoilt else "partial")

    def _about(self, sweep: Sweep) -> dict[str, object]:
        config = self._bench.config
        sample, (voltage, current) = config.sample, config.meters(sweep.measurement)
        about = {
            "ivbench_format": FORMAT_VERSION,
            "simulated": self._folder.simulated,
            "started": timestamp(),
            "sample": sample.name,
            "pixel": sweep.condition.pixel or None,
            "area_cm2": sweep.condition.area_cm2,
            "cells": sample.cells,
            "irradiance_W_m2": sweep.irradiance_W_m2,
            "kind": sweep.kind,
            "direction": sweep.direction,
            "setpoint_C": sweep.condition.temperature_C,
            "voltage_from": voltage,
            "current_from": current,
        }
        return {key: value for key, value in about.items() if value is not None}
