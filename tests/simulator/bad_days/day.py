"""Both daemons on the emulated hardware, with the controls of a day in the field."""

from smokehawk_basestation.web.alarms import conditions
from smokehawk_shared.command import SetPumps
from smokehawk_shared.log.reading import read_logs
from smokehawk_shared.settings import changed
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.faults import inject
from smokehawk_simulator.scenario import simulated_rig
from smokehawk_simulator.stack import Stack

ON, OFF = SetPumps.all(True), SetPumps.all(False)
BOTH, NEITHER = (True, True), (False, False)


class Day:
    def __init__(self, folder, base_rig=None, preset="firehawk", air=None, **tables):
        self.folder, rig = folder, changed(simulated_rig(folder, 1, preset), "gps", mode="off")
        base_rig = base_rig and base_rig(rig)
        for table, values in tables.items():
            rig = changed(rig, table, **values)
        self.stack = Stack(rig, air or Burn(1, 600), base_rig=base_rig)

    def run(self, seconds, *commands):
        for command in commands:
            self.stack.station.submit(command)
        self.stack.run_until(self.stack.now + seconds)
        return self

    def fade(self, seconds):
        self.stack.channel.outages.append((self.stack.now, self.stack.now + seconds))

    def fault(self, name):
        inject(self.stack, name)

    def flights(self, end="base"):
        return read_logs([self.folder / end]).flights

    def events(self, kind, end="base"):
        return [e.data for flight in self.flights(end) for e in flight.events if e.kind == kind]

    def records(self, end="base"):
        return [record for flight in self.flights(end) for record in flight.records]

    @property
    def status(self):
        return self.stack.station.status()

    @property
    def alarms(self):
        recent = [record for record in self.records() if record.boot == self.status.boot]
        return conditions(recent, self.status, shut_down=False)

    @property
    def pins(self):
        return self.stack.bench.pumps_on
