import json

from risk_eval.cli import main


def test_the_speed_benchmark_reports_both_rates_and_the_crowd(tmp_path, capsys):
    out = tmp_path / "speed.json"
    assert main(f"speed --episodes 1 --ticks 10 --time-budget 0.005 --json {out}".split()) == 0
    figures = json.loads(out.read_text())
    assert set(figures["throughput"]["simulated_steps_per_second"]) == {"1", "2"}
    assert (figures["crowd"]["ticks"], figures["crowd"]["fallbacks"]) == (10, 0)
    assert "times env.step" in capsys.readouterr().out
