"""What the usual column names and label words mean."""

import re
import unicodedata

from ssmon.cycles.cycle import Label
from ssmon.errors import InputError
from ssmon.readers.settings import DataSettings

_BRACKETED = re.compile(r"\s*(?:[(\[](.*?)[)\]]|\s/\s*(\S+)|\sin\s(\S+))\s*$")
_UNIT_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}

TIME = re.compile(
    r"(elapsed|rel|relative|abs|absolute|sample|unix|epoch)?"
    r"(time|timestamp|datetime|zeit|zeitstempel|uhrzeit|tiempo|temps|elapsed|seconds|secs?|millis)"
    r"(utc|values?)?"
)
# Also the name of a temperature or a torque, so these count as time only if they never fall.
MAYBE_TIME = re.compile(r"t|ts|epoch")
DATE = re.compile(r"date|datum|day|starttime|start|started")
CYCLE = re.compile(r"(cycle|stroke|zyklus|shot|part)(id|no|nr|number|index|idx)?|(run|trial)id")
STEP = re.compile(r"(process|machining)?(step|phase|schritt)(id|name|no)?|machiningprocess|ncline")
# With these names 1 is bad; with the next, 1 is good.
BAD_FLAG = re.compile(r"label|(is)?(anomaly|anomalous|bad|nok|fault|faulty|defect|failure)")
GOOD_FLAG = re.compile(r"(is)?(ok|good|pass|passed)")
MAYBE_LABEL = re.compile(r"result|status|quality|class|verdict|outcome|ergebnis|condition")
ROW_NUMBER = re.compile(r"|unnamed\d*|index|idx|indexlevel\d|row|rownames?|sample|samples|no|nr")
_ID = re.compile(r"(^|[\W_])(id|uuid|serial)$|^serial", re.IGNORECASE)
RATE = re.compile(r"fs|sr|rate|samplerate|samplingrate|samplingfrequency|samplingfreq|abtastrate")

_GOOD = {"good", "ok", "okay", "io", "normal", "pass", "passed", "healthy", "gut"}
_BAD = {"bad", "nok", "notok", "nio", "ng", "fail", "failed", "fault", "faulty", "anomaly"}
_BAD |= {"anomalous", "abnormal", "defect", "defective", "schlecht"}
YES = {"1", "true", "yes", "y", "on", "wahr", "ja"}
NO = {"0", "false", "no", "n", "off", "falsch", "nein"}


def word(text: str) -> str:
    """Letters and digits alone, in lower case: "Time-Stamp" and "time_stamp" are one word."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """("time", "ms") from "Time [ms]", "time_ms" or "time / ms"."""
    if match := _BRACKETED.search(name):
        return word(name[: match.start()]), next(filter(None, match.groups()), "").strip()
    match = re.fullmatch(r"(.+)[_ /.]([^\W_]+)", name.strip())
    if match and (unit_seconds(match[2]) or match[2].casefold() == "hz"):
        return word(match[1]), match[2]
    return word(name), ""


def unit_seconds(unit: str) -> float | None:
    return _UNIT_SECONDS.get(word(unit))


def is_id(name: str) -> bool:
    return bool(_ID.search(name.strip()))


def label_word(text: str) -> Label | None:
    if word(text) in ("unlabelled", "unlabeled"):
        return "unlabelled"
    return "good" if word(text) in _GOOD else "bad" if word(text) in _BAD else None


def label_of(text: str, column: str, settings: DataSettings) -> Label | None:
    """The label that `text` stands for in `column`. An empty cell is no label."""
    said = text.strip().casefold()
    if not said:
        return None
    if said in map(str.casefold, settings.bad_labels):
        return "bad"
    if said in map(str.casefold, settings.good_labels):
        return "good"
    if word(said) in ("unlabelled", "unlabeled", "unknown", "dontknow"):
        return "unlabelled"
    if bool(settings.bad_labels) != bool(settings.good_labels):
        return "good" if settings.bad_labels else "bad"
    if label := label_word(said):
        return label
    if said in YES | NO and BAD_FLAG.fullmatch(word(column)):
        return "bad" if said in YES else "good"
    if said in YES | NO and GOOD_FLAG.fullmatch(word(column)):
        return "good" if said in YES else "bad"
    raise InputError(
        f"the label '{text}' in '{column}' could mean good or bad. List the bad ones in "
        "data.bad_labels or the good ones in data.good_labels."
    )
