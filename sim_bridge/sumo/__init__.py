"""Eclipse SUMO as a `Simulator`, round the simulated vehicle. Nothing else imports libsumo."""
