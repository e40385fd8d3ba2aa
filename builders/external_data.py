"""Fetch the third-party files that the tests marked `external` read, and cut them to size.

    python builders/external_data.py FOLDER            # fetch what FOLDER lacks
    python builders/external_data.py --check FOLDER    # only compare FOLDER with the manifest

This script has been tested against a local server, and never run against the real sources.

The manifest, external_data.json, has an entry for each file, under its path in FOLDER:

    sha256      the hash of the finished file, with every CR LF counted as LF
    repository  the GitHub repository that holds the source, at `path`
    commit      a commit at which the source was seen to agree with our file: in its length and last
                line, or in its first rows. No source was compared in full.
                Without one, the newest version is tried, and the hash alone decides.
    cut         the name of one of the CUTS below, and its arguments
    values      figures of our own, which are written as JSON in place of a download
    note        what is unconfirmed; or, with no repository, why there is no source
"""

import argparse
import hashlib
import json
import re
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import quote
from urllib.request import urlopen

MANIFEST = Path(__file__).with_suffix(".json")
GITHUB = "https://raw.githubusercontent.com"
Entry = dict[str, Any]


def sp3_day(text: str, satellite: str, step_s: int, tai_minus_file_s: int) -> str:
    """Return a satellite's positions over the first day of an SP3 file, as CSV in TAI and km."""
    positions = {}
    for line in text.splitlines():
        if line.startswith("* "):
            year, month, day, hours, minutes, seconds = map(float, line[1:].split())
            # Some agencies write minute 60 or hour 24, which datetime would refuse.
            time = timedelta(hours=hours, minutes=minutes, seconds=seconds + tai_minus_file_s)
            tai = datetime(int(year), int(month), int(day)) + time
        elif line.startswith(f"P{satellite}"):
            positions[tai] = [f"{float(line[column : column + 14]):.6f}" for column in (4, 18, 32)]
    first = min(positions)
    dates = [first + timedelta(seconds=seconds) for seconds in range(0, 86400 + 1, step_s)]
    rows = [[date.isoformat(timespec="milliseconds"), *positions[date]] for date in dates]
    return "".join(",".join(row) + "\n" for row in [["tai", "x_km", "y_km", "z_km"], *rows])


def two_line_sets(text: str, first: str, last: str) -> str:
    """Return the two-line sets from the epoch `first` to `last`, both written as in a set."""
    lines = text.splitlines()
    found = [i for i, line in enumerate(lines) if line[:2] == "1 " and line[18:32] in (first, last)]
    return "".join(line + "\n" for line in lines[found[0] : found[-1] + 2])


def yaml_list(text: str) -> str:
    """Return the items of the only list in a YAML file, one on each line."""
    return "".join(line[2:] + "\n" for line in text.splitlines() if line.startswith("- "))


def cof_to_degree(text: str, degree: int) -> str:
    """Return a gravity file of GMAT's up to a degree, with that degree in its header."""
    lines = text.splitlines(keepends=True)
    kept = [line for line in lines if not line.startswith("RECOEF") or int(line[8:11]) <= degree]
    return re.sub(r"(?m)^POTFIELD.{6}", f"POTFIELD{degree:3}{degree:3}", "".join(kept))


def last_observed_days(text: str, days: int) -> str:
    """Return a space weather file with only its last observed days, and all its forecasts."""
    lines = text.splitlines(keepends=True)
    bare = [line.strip() for line in lines]
    begin, end = bare.index("BEGIN OBSERVED") + 1, bare.index("END OBSERVED")
    kept = "".join(lines[:begin] + lines[max(begin, end - days) :])
    return re.sub(r"NUM_OBSERVED_POINTS +\d+", f"NUM_OBSERVED_POINTS {days}", kept)


CUTS: dict[str, Callable[..., str]] = {
    cut.__name__: cut
    for cut in (sp3_day, two_line_sets, yaml_list, cof_to_degree, last_observed_days)
}


class UnavailableError(Exception):
    """A file of the manifest could not be made."""


def is_as_listed(content: bytes, entry: Entry) -> bool:
    """Return whether `content` is the file that an entry of the manifest describes."""
    if "values" not in entry:
        return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest() == entry["sha256"]
    try:
        return bool(json.loads(content) == entry["values"])
    except ValueError:
        return False


def make_file(entry: Entry, server: str) -> bytes:
    """Return the content of an entry's file, downloaded, cut and checked against its hash."""
    if "values" in entry:
        return json.dumps(entry["values"], indent=1).encode()
    if "repository" not in entry:
        raise UnavailableError("it has no known public source")
    path = f"{entry['repository']}/{entry.get('commit', 'HEAD')}/{entry['path']}"
    url = f"{server.rstrip('/')}/{quote(path)}"
    try:
        with urlopen(url, timeout=60) as response:
            content: bytes = response.read()
    except (OSError, HTTPException, ValueError) as error:
        raise UnavailableError(f"could not fetch {url} ({error})") from error
    if "cut" in entry:
        name, arguments = entry["cut"]
        try:
            content = CUTS[name](content.decode("latin-1"), **arguments).encode("latin-1")
        except (ValueError, LookupError, NameError) as error:
            raise UnavailableError(f"{url} lacks the part to be cut ({error!r})") from error
    if not is_as_listed(content, entry):
        raise UnavailableError(f"{url} gives a file with another hash, which was not kept")
    return content


def provide(target: Path, entry: Entry, server: str | None) -> None:
    """Make sure that `target` is an entry's file. With no server, nothing is fetched or written."""
    if target.exists():
        if not is_as_listed(target.read_bytes(), entry):
            raise UnavailableError("it differs from the manifest; move it away to fetch it again")
    elif server is None:
        raise UnavailableError("it is missing")
    else:
        content = make_file(entry, server)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)


def fetch_all() -> int:
    """Follow the command line, and return the exit status: 1 if any file is missing or wrong."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder that GEM10_EXTERNAL_DATA will name")
    parser.add_argument("--check", action="store_true", help="fetch nothing, and only compare")
    parser.add_argument("--manifest", type=Path, default=MANIFEST, help="another manifest")
    parser.add_argument(
        "--mirror", default=GITHUB, help="a URL that serves OWNER/REPOSITORY/COMMIT/PATH"
    )
    options = parser.parse_args()
    manifest = json.loads(options.manifest.read_text(encoding="utf-8"))
    failures = 0
    for name, entry in manifest.items():
        try:
            provide(options.folder / name, entry, None if options.check else options.mirror)
        except (UnavailableError, OSError) as error:
            failures += 1
            print(f"{name}: {error}. {entry.get('note', '')}".strip(), file=sys.stderr)
    print(f"{len(manifest) - failures} of {len(manifest)} files are in {options.folder}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(fetch_all())
