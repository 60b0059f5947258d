"""A study's folder: its CSV files, its figures and one self-contained page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from stopline.files import whole_file
from stopline_hil.studies.output.csv_files import write_results, write_summary
from stopline_hil.studies.output.intervals import cases_of
from stopline_hil.studies.running.runner import OUTPUTS, Outcome, described
from stopline_hil.text.labels import SCORES
from stopline_hil.text.table import Table


@dataclass(frozen=True)
class Section:
    name: str  # of its figure's file
    title: str
    text: str
    table: Table | None = None
    png: bytes | None = None


def publish(
    folder: Path,
    title: str,
    introduction: str,
    outcomes: Sequence[Outcome],
    sections: Sequence[Section],
    scores: Sequence[str] = tuple(SCORES),
) -> int:
    """Write the folder and print the tables. Returns the exit status: 1 if a run failed or broke a safety rule."""
    results, summary, report = (folder / name for name in OUTPUTS)
    write_results(results, outcomes, scores)
    write_summary(summary, cases_of(outcomes), scores)
    for section in sections:
        if section.png:
            with whole_file(folder / "figures" / f"{section.name}.png", overwrite=True) as file:
                file.buffer.write(section.png)

    failed = [f"{described(each)}: {each.result.error}" for each in outcomes if each.result.error]
    unsafe = [f"{described(each)}: {each.result.violations:,}" for each in outcomes if each.result.violations]
    verdict = f"Failed runs: {len(failed):,}. Runs with a safety violation: {len(unsafe):,}."
    pages = Environment(loader=PackageLoader(__package__ or "", "."), autoescape=True, undefined=StrictUndefined)
    pages.filters["base64"] = lambda content: base64.b64encode(content).decode()
    page = pages.get_template("report.html.j2").render(
        title=title,
        introduction=introduction,
        verdict=verdict,
        faults={"Failed runs": failed, "Safety violations": unsafe},
        sections=sections,
        version=version("stopline"),
    )
    with whole_file(report, overwrite=True) as file:
        file.write(page)
    tables = "".join(f"\n{each.title}\n\n{each.table.markdown()}" for each in sections if each.table)
    print(f"{tables}\n{verdict}\nReport: {report}")
    return int(bool(failed or unsafe))
