"""The numbers on Lake Geneva."""

import pandas as pd
import xarray as xr

from simstudy.studies.lake_geneva.config import Config
from simstudy.studies.records.real_series import stored_findings
from simstudy.studies.shared.real_tables import (
    beside_published,
    criteria_table,
    explanations_table,
    real_fits_table,
    verdicts_table,
)


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.seasons = stored_findings(study.procedure, results)
        self.fits, self.criteria = real_fits_table(results), beside_published(criteria_table(self.seasons))

    def files(self) -> dict[str, pd.DataFrame]:
        files = {"criteria": self.criteria, "fits": self.fits}
        if self.study.procedure.is_calibrated:
            files |= {"verdicts": verdicts_table(self.seasons), "explanations": explanations_table(self.seasons)}
        return files
