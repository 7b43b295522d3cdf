"""A base with two rigs, each on a simulated stack of its own."""

from urllib.parse import urlsplit

from smokehawk_analysis.settings import Settings
from smokehawk_basestation.web.server import Dashboard
from smokehawk_shared.settings import build
from smokehawk_simulator.scenario import simulated_rig
from smokehawk_simulator.stack import Stack
from tests.basestation.web.conftest import Site, SteadyPlume

SECOND = "/rigs/2/api/v1/"


class ThickPlume(SteadyPlume):
    """An MCE of 0.9524."""

    co2_ppm, co_ppm = 1000, 50


class TwoRigs(Site):
    """The second is on the ground, in thicker smoke. With one seed, both draw the same boot ID."""

    def __init__(self, folder):
        tables = {"payload": {"id": 2, "platform": "ground"}, "base": {"operator_token": "its own"}}
        self.second = Stack(build(simulated_rig(folder / "2", 1), tables), ThickPlume())
        super().__init__(folder / "1")

    def serve(self):
        self.dashboard = Dashboard(
            self.stack.station,
            Settings(),
            host="127.0.0.1",
            port=self.port,
            simulated=True,
            others=[(self.second.station, True)],
        )
        self.url = self.dashboard.start()
        self.port = urlsplit(self.url).port

    def run(self, seconds):
        super().run(seconds)
        self.second.run_until(self.stack.now)

    def close(self):
        super().close()
        self.second.close()
