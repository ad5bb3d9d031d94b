"""TOML as people type it, and advice that fits the mistake."""

import re
import tomllib
from typing import Any

from ivbench.errors import ConfigError

_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\[^\n]|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*''', re.DOTALL
)
# A drive or a server, and then one backslash. Whoever doubles the first backslash doubles them all.
_WINDOWS_PATH = re.compile(r'^([^"\'#\n]*=[ \t]*)"((?:[A-Za-z]:|\\\\[\w.$-]+)\\(?!\\)[^"\n]*)"', re.MULTILINE)
# The parser's memory grows with the square of a key's parts, and Python refuses to read a very long integer.
_MOST_KEY_PARTS = 16
_LONG_WORD = re.compile(r"\w{200}")
_ADVICE = (
    (r'"[^"]*\\', "In double quotes a backslash starts an escape. Write a path with / or in single quotes."),
    (r"[“”„‘’]", "Text goes in straight quotes."),
    (r"=\s*[-+]?\d+,\d", "Numbers take a decimal point."),
    (r"=\s*[-+]?\.\d", "A number needs a digit before its point, as in 0.5."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\deE_]", "A number goes without its unit, which is part of the key's name."),
    (r"=\s*(?:True|False|TRUE|FALSE|[Yy]es|[Nn]o)\s*(?:#|$)", "Write true or false, in small letters."),
    (r"=\s*(?!true\b|false\b)[^\W\d]", "Text goes in straight quotes."),
)
_GENERAL_ADVICE = (
    "Each key is given once, as key = value. Text goes in straight quotes, and numbers take a decimal point."
)


def with_paths_escaped(text: str) -> str:
    """TOML would refuse "C:\\Windows", and quietly read a tab into "C:\\temp"."""
    return _WINDOWS_PATH.sub(lambda match: match[1] + '"' + match[2].replace("\\", "\\\\") + '"', text)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    _refuse_excess(text, source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ConfigError(f"{source} is not valid TOML: it has brackets within brackets without end.") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{source} is not valid TOML: {error}. {_advice(text, error)}") from None


def _refuse_excess(text: str, source: str) -> None:
    bare = _TEXT_OR_COMMENT.sub(lambda match: "''" + "\n" * match[0].count("\n"), text)
    for number, line in enumerate(bare.split("\n"), 1):
        if _LONG_WORD.search(line):
            raise ConfigError(f"Line {number} of {source} has a number or key of hundreds of characters. Correct it.")
        if any(part.count(".") >= _MOST_KEY_PARTS for part in re.split(r"[=,]", line)):
            raise ConfigError(f"Line {number} of {source} has a key of more than {_MOST_KEY_PARTS} parts. Correct it.")


def _advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    # Before Python 3.14 the error has its place only in its text.
    place = re.search(r"at line (\d+), column \d+\)$", str(error))
    line = text.rstrip().split("\n")[-1] if place is None else text.split("\n")[int(place[1]) - 1]
    return next((advice for mistake, advice in _ADVICE if re.search(mistake, line[:500])), _GENERAL_ADVICE)
