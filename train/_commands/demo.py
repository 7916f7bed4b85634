import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from agents._loading import load_agent
from irs_env import IRSEnv
from irs_env._base import COLOURS, atomic, check_writable, duration, panels, progress_bar, save_figure, whole
from irs_env._control import run_agent
from irs_env._exact import Outcome, evaluate
from irs_env._system import Scenario, draw_channels, load_scenario, refuse_sequential, stream_of
from oracle._solving import local_pool, solution_of, solve, solving_jobs
from train._console import flags
from train._runs import train
from train._tables import terminal_table

_OPTIMISER = "optimiser (best)"
_PPO = "PPO (shielded)"
_EFFORTS = (0, 4)  # of `quick`


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR", help="for the picture and the policy")
    parser.add_argument("--scenario", default="blocked", help="a preset or a TOML file (default blocked)")
    parser.add_argument("--steps", type=flags.value_of, default=300_000, metavar="N", help="of training")
    parser.add_argument("--instances", type=int, default=12, metavar="N", help="unseen draws to compare on")
    parser.add_argument("--seed", type=int, default=0, help="of the training and of the draws")


def _train(scenario: Scenario, options: Namespace, policy: Path) -> None:
    settings = {"algo": "ppo-shielded", "steps": options.steps, "checkpoints": 4, "oracle_draws": 0}
    with tempfile.TemporaryDirectory() as folder:
        train(scenario, folder, seeds=options.seed, **settings)
        with atomic(policy) as stream:
            stream.write(Path(folder, "best.safetensors").read_bytes())


def _picture(path: Path, outcomes: dict[str, Outcome], frame: np.ndarray) -> None:
    figure, (bars, decision) = panels(2, 6.9, 4.6, width_ratios=[3, 3.3])
    means = [outcome.earned.mean() for outcome in outcomes.values()]
    bars.bar(
        ["\n".join([*name.split(maxsplit=1), f"{mean:.2f}"]) for name, mean in zip(outcomes, means, strict=True)],
        means,
        color=COLOURS[: len(means)],
        alpha=0.8,
    )
    for place, outcome in enumerate(outcomes.values()):
        bars.plot(
            place + np.linspace(-0.25, 0.25, len(outcome.earned)), outcome.earned, "k.", markersize=4, clip_on=False
        )
    bars.set(title="Unseen draws (dots) and their mean", ylabel="worst-case sum-rate (bit/s/Hz), zero if infeasible")
    bars.grid(False, axis="x")
    decision.imshow(frame)
    decision.set_title("Shielded PPO's decision on the first draw (the leftmost dots)")
    decision.set_axis_off()
    save_figure(path, figure)


def _first_decision(scenario: Scenario, seed: int, agent: Any) -> np.ndarray:
    """On the first scored draw. An environment that draws from the same stream knows where the receivers are."""
    env = IRSEnv(scenario, render_mode="rgb_array", shield=True)
    env.np_random = stream_of(seed, "test")
    env.step(agent.act(env.reset()[0]))
    return env.render()


def run(options: Namespace) -> None:
    check_writable(options.out)
    scenario, policy = load_scenario(options.scenario), options.out / "policy.safetensors"
    refuse_sequential(scenario, "`irs-bench demo`")
    whole("steps", options.steps, 1)
    channels = draw_channels(scenario, options.instances, options.seed)
    jobs = solving_jobs(scenario, channels, "best")
    print(f"Training shielded PPO on {options.scenario} while the optimiser solves the unseen draws.", flush=True)
    with local_pool(1) as pool:
        solving = [pool.submit(job.run) for job in jobs]
        _train(scenario, options, policy)
        waiting = progress_bar(iterable=solving, desc="optimiser", unit="draw", disable=solving[-1].done())
        solution = solution_of(jobs, [future.result() for future in waiting])

    specs = {"random (shielded)": "builtin:random", "heuristic (shielded)": "builtin:heuristic", _PPO: policy}
    agents = {name: load_agent(spec, scenario, shield=True) for name, spec in specs.items()}
    runs = {name: run_agent(scenario, channels, agent) for name, agent in agents.items()}
    for effort in _EFFORTS:
        quick = solve(scenario, channels, "quick", effort=effort)
        runs[f"quick (effort {effort})"] = quick.designs, quick.seconds
    runs[_OPTIMISER] = solution.designs, solution.seconds
    outcomes = {name: evaluate(scenario, channels, designs) for name, (designs, _) in runs.items()}
    reference = max(outcomes[_OPTIMISER].earned.mean(), 1e-300)
    rows = [
        {
            "": name,
            "sum-rate (bit/s/Hz)": f"{outcome.earned.mean():.2f}",
            "share of optimiser": f"{outcome.earned.mean() / reference:.1%}",
            "feasible": f"{outcome.feasible.mean():.0%}",
            "a decision": duration(float(np.median(runs[name][1]))),
        }
        for name, outcome in outcomes.items()
    ]
    _picture(options.out / "demo.png", outcomes, _first_decision(scenario, options.seed, agents[_PPO]))
    print(f"\n{terminal_table(rows)}\n\nUnseen draws: {len(channels)}. Infeasible designs count as zero.")
    print("All three agents act through the shield, which makes each action feasible and is part of a decision's time.")
    print("The method quick is for small time budgets. `irs-bench race` compares an agent with it at equal time.")
    print(f"Wrote {options.out / 'demo.png'} and {policy}.")
