"""The node's inputs and Autoware's outputs with no DDS: messages are serialised by rosbags."""

from autoware_drive import TYPES, serialized
from autoware_vehicle import STEP

from risk_planner import Planner
from risk_planner.ros.arguments import read_sources, split_arguments
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.routing import load_map
from risk_planner.ros.inputs.snapshot import decide
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.typestore import known_types
from risk_planner.ros.outputs.autoware_commands import Commands
from risk_planner.ros.parameter_file import Parameters

QUICK = {"time_budget": 0, "rollout_budget": 128}


def parameters_of(arguments):
    return Parameters().updated(read_sources(split_arguments(arguments)[1], "/planner"))


class Loop:
    def __init__(self, parameters=None, road=None, heights=None, **values):
        self.parameters = (parameters or Parameters()).updated({**QUICK, **values})
        settings = self.parameters.settings
        self.inputs = Inputs(
            settings,
            lambda role, data: known_types().deserialize_cdr(data, settings.input_types[role]),
            *((road, heights) if road else load_map(settings)),
        )
        self.now, self._planner, self._commands = 100 * SECOND, None, Commands(TYPES)
        self.decisions = []
        self.shares_clock = False
        """Whether `now` is the node's ROS time too."""

    def send(self, **by_role):
        for role, message in by_role.items():
            self.inputs.receive(role, serialized(message), self.now)

    def read(self):
        return self.inputs.read(self.now, self.now if self.shares_clock else None)

    def tick(self):
        """Return Autoware's messages."""
        self._planner = self._planner or Planner(self.parameters.config)
        snapshot = self.read()
        self.decisions.append(decision := decide(self._planner, snapshot))
        header = make_header(TYPES, self.now)
        return self._commands.make(self.inputs, snapshot, decision, header, self.now)

    def run(self, step, hear, duration, done=lambda: False):
        """Tick at 10 Hz. `step(stamp)` gives inputs, and `hear` gets the outputs 50 ms late."""
        made = {}
        for number in range(round(duration / STEP)):
            self.now += round(STEP * SECOND)
            self.send(**step(self.now))
            if number % 4 == 0:
                made = self.tick()
            elif number % 4 == 2:
                for name, message in made.items():
                    hear(name, message)
            if done():
                return
