from . import models as models
from . import report as report
from .api import open as open
from .api import replay as replay
from .api import run as run
from .api import status as status
from .engine.driver.replay import Replay as Replay
from .engine.store.status import Failure as Failure
from .engine.store.status import Status as Status
from .engine.study.definition import Precision as Precision
from .engine.study.definition import Study as Study
from .errors import DmcError as DmcError
from .estimators.bound.inequality import oracle_bound as oracle_bound
from .estimators.estimate.call import estimate as estimate
from .estimators.estimate.results import Estimate as Estimate
from .estimators.estimate.results import Estimates as Estimates
from .estimators.mccv.one_graph import curves as curves
from .estimators.mccv.one_graph import mccv_risk as mccv_risk
from .graphs.io.points import PointTable as PointTable
from .graphs.io.points import read_points as read_points
from .graphs.io.read import read_graph as read_graph
from .studies.catalogue import load_study as load_study
from .studies.local_degree import local_degree_study as local_degree_study

__version__: str
