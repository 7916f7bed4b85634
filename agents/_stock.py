"""The families that are Stable-Baselines3's own `MlpPolicy`. They act in torch, which loads when one is built."""

from typing import Any

import numpy as np

from agents._arrays import Tensors
from agents._family import Actor, Blueprint, Family, check_shapes, one_thread
from irs_env._base import drop_unknown_backend
from irs_env._control import agent_spaces
from irs_env._system import Scenario


def _build(blueprint: Blueprint, scenario: Scenario, weights: Tensors) -> Actor:
    drop_unknown_backend()  # Stable-Baselines3 imports Matplotlib.
    import torch
    from stable_baselines3 import PPO, SAC, TD3

    algorithms: dict[str, Any] = {"ppo-mlp": PPO, "sac": SAC, "td3": TD3}
    kind = algorithms[blueprint.algo].policy_aliases["MlpPolicy"]
    spaces = agent_spaces(scenario, blueprint.observation_form, blueprint.action_form)
    # Loading leaves the caller's random stream alone. Forking the GPUs' streams too would start every GPU.
    with torch.random.fork_rng(devices=[]):
        policy = kind(*spaces, lambda progress: 0.0, net_arch=[blueprint.width] * 2)
    check_shapes(weights, {name: tuple(tensor.shape) for name, tensor in policy.state_dict().items()})
    policy.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})

    def act(observations: np.ndarray) -> np.ndarray:
        with one_thread(), torch.inference_mode():
            return policy.predict(observations, deterministic=True)[0]

    return act


STOCK = tuple(Family(name, _build) for name in ("ppo-mlp", "sac", "td3"))
