"""See conf/study/analyse.yaml. `simstudy.analyse` has the same keys."""

from simstudy.data.tables.names import setting
from simstudy.keys.analyse import AnalysisKeys

Config = AnalysisKeys


def joint_way(study: Config, count: int) -> list[str]:
    if count < 2 or not study.data.group or study.data.jar:
        return []
    return [
        f"The {count} series are analysed one by one. If they are jars of one experiment, set "
        f"{setting('jar', *study.data.group)} in place of data.group to fit them together, for one joint verdict."
    ]
