"""Writing ICGEM files."""

import gzip
import os
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any

from .....support.files import replacing
from ....coefficients import Coefficients


def write_icgem(model: Coefficients, target: str | os.PathLike[str] | IO[Any]) -> None:
    """Write to a path, gzipped if it ends in .gz, or to an open text or binary file."""
    if isinstance(target, str | os.PathLike):
        opener: Any = gzip.open if os.fspath(target).endswith(".gz") else open
        with replacing(target) as draft, opener(draft, "wb") as file:
            write_icgem(model, file)
        return
    if not hasattr(target, "write"):
        raise TypeError(f"target must be a path or an open file, not {target!r:.60}")
    try:
        target.write("")
        binary = False
    except TypeError:
        binary = True
    for part in _text_chunks(model):
        target.write(part.encode() if binary else part)


def head_of(name: str, gm: float, radius: float, degree: int, order: int, tide_system: str) -> str:
    """Return an ICGEM header. The reader recognises a saved model by this exact text."""
    header = {
        # The name comes first, because some readers take a key from anywhere in a line.
        "modelname": name,
        "product_type": "gravity_field",
        "format": "icgem1.0",
        "earth_gravity_constant": _times_ten_to(9, gm),
        "radius": _times_ten_to(3, radius),
        "max_degree": degree,
        "max_order": order,  # not in the format; it tells a low order from a cut-off file
        "errors": "no",
        "norm": "fully_normalized",
        "tide_system": tide_system,
    }
    return (
        f"begin_of_head {'=' * 50}\n"
        + "".join(f"{key:<24}{value}\n" for key, value in header.items())
        + f"\nkey {'L':>4} {'M':>4} {'C':>24} {'S':>24}\nend_of_head {'=' * 52}\n"
    )


def _text_chunks(model: Coefficients) -> Iterator[str]:
    degree, order = (size - 1 for size in model.C.shape)
    yield head_of(model.name, model.gm, model.radius, degree, order, model.tide_system)
    # Zeros are written too: they keep the order, and show that the file is whole.
    for n, (C, S) in enumerate(zip(model.C, model.S, strict=True)):
        terms = enumerate(zip(C[: n + 1].tolist(), S[: n + 1].tolist(), strict=True))
        yield "".join(f"gfc {n:4} {m:4} {c:24.16e} {s:24.16e}\n" for m, (c, s) in terms)


def _times_ten_to(power: int, value: float) -> str:
    """Return value * 10**power as text, by moving the decimal point: a product would round."""
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{Decimal((sign, digits, int(exponent) + power)):e}"
