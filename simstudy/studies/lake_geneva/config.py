"""See conf/study/lake_geneva.yaml."""

from simstudy.data import catalogue
from simstudy.data.options import DataOptions
from simstudy.data.published import lake_geneva_seasons
from simstudy.experiment.series import Series
from simstudy.keys.real import RealKeys
from simstudy.util.settings import settings


@settings
class Config(RealKeys):
    def load(self) -> list[Series]:
        return [catalogue.load(name, DataOptions()) for name in lake_geneva_seasons().index]
