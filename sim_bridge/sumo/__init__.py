"""Eclipse SUMO as a `Simulator`, round a real vehicle. Nothing else imports libsumo."""
