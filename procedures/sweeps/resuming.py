"""Whether a sweep may go on from an earlier attempt."""

from collections.abc import Mapping

from ...config.plan import Plan, Value
from ...drivers.bench import Bench
from ...errors import InputError
from ...files.disk import AnyPath
from ...files.load import Run, load_run
from ...notes import option
from ..upload import serial_of
from .run import STORED


def check_same_run(
    earlier: Run, plan: Plan, device: Mapping[str, Value], bench: Bench, calibration: AnyPath | None
) -> None:
    before = Plan.from_toml(earlier.plan_text or "", earlier.path)
    changed = [
        name
        for name in ("sweep", "limits", "calibration", "conditions")
        if getattr(before, name) != getattr(plan, name)
    ]
    if changed or list(before.conditions) != list(plan.conditions):
        raise InputError(
            f"the plan's [{(changed or ['conditions'])[0]}] has changed since {earlier.path} "
            "began; restore it, or start a new run",
            code="cannot_resume",
        )
    was, now = earlier.instruments["board"], bench.describe(generator=False)["board"]
    serial = earlier.attrs.get("serial")
    pairs = {
        "the device's serial number": (serial, device.get("serial", serial)),
        "the board's serial number": (serial_of(was["identity"]), serial_of(str(now["identity"]))),
        "the rate in hertz": (was["fs_hz"], now["fs_hz"]),
        "the number of channels": (was["channels"], now["channels"]),
        "the number of bits": (was["bits"], now["bits"]),
    }
    for name, (old, new) in pairs.items():
        if old != new:
            raise InputError(
                f"{earlier.path} is of another device: {name} was {old or 'not given'}, "
                f"and is now {new or 'not given'}",
                code="cannot_resume",
            )
    if calibration and earlier.calibrations:
        ours, theirs = earlier.calibration, load_run(calibration).calibration.correction.mismatch
        if ours.key != STORED or (ours.correction.mismatch.gain != theirs.gain).any():
            raise InputError(
                f"{earlier.path} began with another calibration; leave {option('calibration')} out",
                code="cannot_resume",
            )
