"""A bag through the player and DDS into a node that records."""

import sys

from autoware_drive import node_command
from offline import QUICK

PLAYER = "import sys, risk_eval.player as it; sys.exit(it.main())"


def played_into_node(start, bag, **parameters):
    """Return the node's recording."""
    recorded = bag.with_name("recorded")
    values = {**QUICK, **parameters, "record": recorded}
    words = [word for name, value in values.items() for word in ("-p", f"{name}:={value}")]
    planner = start(*node_command(words))
    planner.wait_for("active")
    player = start(sys.executable, "-c", PLAYER, "--ros-args", "-p", f"bag:={bag}")
    assert player.wait() == 0, player.output
    planner.interrupt()
    assert planner.wait() == 0
    return recorded
