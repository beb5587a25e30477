"""The numbers on Lake Geneva."""

import pandas as pd
import xarray as xr

from simstudy.studies.lake_geneva.config import Config
from simstudy.studies.shared.real_records import stored_findings
from simstudy.studies.shared.real_tables import beside_published, criteria_table, real_fits_table


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study, self.seasons = study, stored_findings(study.procedure, results)
        self.fits, self.criteria = real_fits_table(results), beside_published(criteria_table(self.seasons))

    def files(self) -> dict[str, pd.DataFrame]:
        return {"criteria": self.criteria, "fits": self.fits}
