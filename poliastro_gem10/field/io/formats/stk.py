"""STK's .grv files, in metres: lines of a key and its value, and blocks from BEGIN to END.

Rows of n m C S are in the block Coefficients. The block SecularVariations has a Julian date,
RefEpochTDT, and lines of "LinearRate Cos|Sin n m rate", by the year. Other blocks, which describe
tides and errors, are passed over.
"""

from ..reading.assembler import Assembler
from ..reading.cells import looks_like_data, separator_of, value_of, words_of
from ..reading.free_text import with_remarks
from ..reading.gm_and_radius import positive, stated_unit
from ..reading.interface import Header, Reading, Request
from ..reading.rows import UsualRow, read_rows
from ..reading.text import Text

_KEYS = ("model", "degree", "order", "gm", "refdistance", "normalized", "includespermtide")
_ANSWERS = {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}
_MJD_ZERO = 2400000.5


def read_stk(text: Text, request: Request) -> Reading | None:
    """Read a file that has STK's version stamp, or its keys and its block of coefficients."""
    begin = text.find(r"begin[\s,;]+coefficients\b")
    if not (text.find(r"stk\.v\.\d") or (begin and text.find("refdistance"))):
        return None
    if not begin:
        raise text.error(
            len(text.head.lines),
            "there is no BEGIN Coefficients line: this STK file is cut off, or not a .grv file",
        )
    separator = separator_of(text.head.lines[begin:])
    outside, end = _Outside(text), 0
    for number, line in enumerate(text.head.lines[: begin - 1], 1):
        outside.take(number, words_of(line, separator))
    terms = Assembler(text, outside.header(begin), request)

    def parse(number: int, line: str) -> list[float] | None:
        nonlocal end
        words = words_of(line, separator)
        if end:
            outside.take(number, words)
        elif [word.lower() for word in words[:2]] == ["end", "coefficients"]:
            end = number
        elif words:
            if len(words) not in (4, 6):
                raise text.error(number, "a row needs n, m, C and S: this is cut off or damaged")
            return [text.number(number, word) for word in words][:4]
        return None

    for lines, rows in read_rows(text, begin, UsualRow(separator, 4), parse):
        inside = lines < end if end else lines > 0
        for number in lines[~inside]:  # compiled code takes the rows of later blocks too
            outside.check_inside(int(number))
        terms.add([(lines[inside], rows[inside])])
    if not end or outside.is_open:
        raise text.error(text.lines_read, "an END line is missing: the file is cut off")
    outside.add_rates(terms)
    reading, header = terms.finish(separator, closed=True), outside.header(begin)
    # Keys may also stand below the coefficients.
    for name, stated, size in zip(("Degree", "Order"), header[2:4], reading.C.shape, strict=True):
        if stated is not None and stated < size - 1 and not outside.is_above(name, begin):
            raise text.error(None, f"the rows go beyond the stated {name}, {stated}: correct it")
    if header.tide_system == "unknown":
        header = header._replace(tide_system=reading.header.tide_system)
    return reading._replace(header=header)


class _Outside:
    """The keys and the other blocks of an STK file: all but its block of coefficients."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._blocks: list[list[int]] = []  # the first line of each, and the last once it is met
        self._open: list[list[int]] = []
        self._entries: dict[str, tuple[int, list[str]]] = {}
        self._rates: dict[tuple[int, int], dict[str, tuple[int, float]]] = {}

    @property
    def is_open(self) -> bool:
        """Tell whether some block has a BEGIN and no END yet."""
        return bool(self._open)

    def is_above(self, key: str, line: int) -> bool:
        """Tell whether a key that has been met stands above a line."""
        return self._entries[key.lower()][0] < line

    def take(self, number: int, words: list[str]) -> None:
        """Record a line that lies outside the block of coefficients."""
        words = [word for word in words if word not in ("", "=", ":")]
        key = "".join(words[:1]).lower().rstrip(":=").replace("normalised", "normalized")
        if key == "begin":
            if "".join(words[1:2]).lower() == "coefficients":
                raise self._text.error(number, "a second block of coefficients: remove one")
            self._open.append([number])
            self._blocks.append(self._open[-1])
        elif key == "end" and self._open:
            self._open.pop().append(number)
        elif key == "linearrate":
            self._take_rate(number, words[1:])
        elif key in ("includespermtide", "refepochtdt") or (key in _KEYS and not self._open):
            if not words[1:] and key != "model":
                raise self._text.error(number, f"{words[0]} has no value: add it")
            if self._entries.setdefault(key, (number, words[1:]))[1] != words[1:]:
                raise self._text.error(number, f"{words[0]} is given twice: remove one")
        elif looks_like_data(words):
            self.check_inside(number)

    def check_inside(self, number: int) -> None:
        """Refuse a line of numbers that lies in no block."""
        if not any(first < number < min(last, default=number + 1) for first, *last in self._blocks):
            raise self._text.error(number, "this row is outside the block of coefficients: move it")

    def _take_rate(self, number: int, words: list[str]) -> None:
        text = self._text
        if len(words) != 4 or words[0].lower() not in ("cos", "sin"):
            raise text.error(number, "LinearRate needs Cos or Sin, n, m and the rate")
        term = text.whole(number, words[1], "the degree"), text.whole(number, words[2], "the order")
        rate = number, text.number(number, words[3])
        if self._rates.setdefault(term, {}).setdefault(words[0].lower(), rate) != rate:
            raise text.error(number, "a duplicate LinearRate: remove one of them")

    def add_rates(self, terms: Assembler) -> None:
        """Add the file's secular variations to the assembler's trends."""
        for term, rates in self._rates.items():
            line = min(rates.values())[0]
            if "refepochtdt" not in self._entries:
                raise self._text.error(line, "the rates have no RefEpochTDT: add that line")
            at, (date, *_) = self._entries["refepochtdt"]
            if (day := self._text.number(at, date)) < _MJD_ZERO:
                raise self._text.error(at, "RefEpochTDT must be a Julian date, such as 2451545.0")
            row = [*term, *(rates.get(part, (0, 0.0))[1] for part in ("cos", "sin"))]
            terms.trends.add(line, "rate", row, day - _MJD_ZERO)

    def header(self, begin: int) -> Header:
        """Return the header that the keys read so far describe."""
        text, entries = self._text, self._entries

        def constant(key: str, name: str) -> float | None:
            line, (value, *rest) = entries.get(key, (0, ["0"]))
            if value_of(value) == 0:
                return None
            if rest and rest[0][0] in "0123456789.Ee":
                raise text.error(line, "the value is in several parts: write it as one number")
            return positive(text, line, value, name, stated_unit(text, line, " ".join(rest)))

        def answer(key: str) -> bool | None:
            line, (value, *_) = entries.get(key, (0, [""]))
            if line and value.lower() not in _ANSWERS:
                raise text.error(line, "the value must be Yes or No")
            return _ANSWERS.get(value.lower())

        if self._open and self._open[0][0] < begin:
            raise text.error(self._open[0][0], "this block has no END line: add it")
        line, (degree, *_) = entries.get("degree", (None, [""]))
        order_line, (order, *_) = entries.get("order", (None, [""]))
        header = Header(
            constant("gm", "GM"),
            constant("refdistance", "radius"),
            max_degree=text.whole(line, degree, "Degree") if line else None,
            max_order=text.whole(order_line, order, "Order") if order_line else None,
            degree_line=line,
            name=" ".join(entries.get("model", (0, []))[1]),
            tide_system={True: "zero_tide", False: "tide_free", None: "unknown"}[
                answer("includespermtide")
            ],
            normalised=answer("normalized") is not False,
        )
        remarks = enumerate(text.head.lines[:begin], 1)
        return header if "normalized" in entries else with_remarks(header, remarks)
