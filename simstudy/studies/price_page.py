"""The report of a dry run."""

from importlib.metadata import version

import pandas as pd

from simstudy.execution.run_folder import new_folder
from simstudy.keys.base import Study
from simstudy.studies.base import Summary
from simstudy.studies.page import Page, Report
from simstudy.studies.precision import later_rounds
from simstudy.studies.price import Price, duration
from simstudy.util.answers import Answer


def write(study: Study, price: Price) -> Report:
    """In a folder of its own, since that of the study is to stay as it is."""
    run = {"config": study.as_dict(), "versions": {"simstudy": version("simstudy")}}
    page = Page(new_folder(f"{study.name}-price"), run)
    page.save_tables({"price": pd.DataFrame([{"seconds": price.seconds, **price._asdict()}])})
    shown = {"Time": duration(price.seconds), "Workers": price.workers or 1, "Store": price.size}
    notes = [
        *later_rounds(study),
        "Starting the workers and drawing the report come on top. To run the study, leave out dry_run.",
    ]
    answer = Answer(str(price), notes)
    page.write(__file__, answer, price=pd.DataFrame([shown]))
    return Report.of(Summary("The price of this study", pd.DataFrame([shown]), answer), page)
