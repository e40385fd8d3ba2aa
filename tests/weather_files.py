"""Small files in CelesTrak's two forms, with invented weather."""

import datetime

FIRST = datetime.date(2031, 1, 25)
COLUMNS = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,CP,"
    "C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
# The date, the kind, the flux, its mean and Ap.
ROWS = [
    (FIRST + datetime.timedelta(i), "OBS" if i < 12 else "PRD", 100.5 + i, 120.5 - i, 3 + i)
    for i in range(15)
] + [(datetime.date(2031, month, 1), "PRM", 60.0 + 10 * month, 95.0, "") for month in (3, 4, 5)]
FORMAT = "# FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1)"
SECTIONS = {
    "OBS": "OBSERVED",
    "PRD": "DAILY_PREDICTED",
    "PRM": "MONTHLY_PREDICTED",
    "FIT": "MONTHLY_FIT",
}


def as_csv(date="%Y-%m-%d", rows=ROWS):
    lines = [COLUMNS]
    for day, kind, flux, mean, ap in rows:
        rest = [
            *["" if kind == "PRM" else 7] * 17,
            ap,
            "",
            "",
            50,
            flux,
            222.2,
            kind,
            mean,
            *[77.7] * 3,
        ]
        lines.append(",".join(map(str, [day.strftime(date), 2692, 1, *rest])))
    return "\n".join(lines) + "\n"


def as_text(rows=ROWS):
    lines = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", FORMAT]
    for kind, name in SECTIONS.items():
        section = [row for row in rows if row[1] == kind]
        lines += [f"NUM_{name}_POINTS {len(section)}", f"BEGIN {name}"]
        for day, _, flux, mean, ap in section:
            storms = " " * 70 if ap == "" else f"{'  7' * 8}  56{'   7' * 8}{ap:4} 0.1 0"
            adjusted = f" 222.2{' 0' if kind == 'OBS' else '  '}  77.7  77.7"
            lines.append(f"{day:%Y %m %d} 2692  1{storms}  50{adjusted}{flux:>6}{mean:>6}  77.7")
        lines += [f"END {name}", ""]
    return "\n".join(lines)
