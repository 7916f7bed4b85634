"""A Stable-Baselines3 model's whole training state as arrays. Its own files are pickles."""

from typing import Any

import torch

from agents._family import State

_COUNTERS = ("num_timesteps", "_n_updates")
_REPLAY_ARRAYS = ("observations", "actions", "rewards", "dones")


def _live_tensors(model: Any) -> dict[str, torch.Tensor]:
    """State that is restored by copying into it."""
    tensors = {f"policy/{name}": tensor for name, tensor in model.policy.state_dict().items()}
    if getattr(model, "log_ent_coef", None) is not None:
        tensors["log_ent_coef"] = model.log_ent_coef.detach()
    if hasattr(model, "replay_buffer"):
        names = _REPLAY_ARRAYS + ("next_observations",) * (model.gamma > 0)  # Else they are never used.
        tensors |= {f"replay/{name}": torch.from_numpy(getattr(model.replay_buffer, name)) for name in names}
    return tensors


def _optimisers(model: Any) -> dict[str, dict[str, Any]]:
    return {name: state for name, state in model.get_parameters().items() if "param_groups" in state}


def state_of(model: Any) -> State:
    tensors = _live_tensors(model)
    for name, optimiser in _optimisers(model).items():
        for index, state in optimiser["state"].items():
            tensors |= {f"{name}/{index}/{key}": value for key, value in state.items()}
    header = {"counters": {name: getattr(model, name) for name in _COUNTERS}}
    if hasattr(model, "replay_buffer"):
        header["replay"] = {"pos": model.replay_buffer.pos, "full": model.replay_buffer.full}
    return State({name: tensor.numpy() for name, tensor in tensors.items()}, header)


def restore_state(model: Any, state: State) -> None:
    tensors, header = {name: torch.tensor(array) for name, array in state.tensors.items()}, state.header
    for name, tensor in _live_tensors(model).items():
        tensor.copy_(tensors.pop(name))
    optimisers = _optimisers(model)
    for label, tensor in tensors.items():
        name, index, key = label.split("/")
        optimisers[name]["state"].setdefault(int(index), {})[key] = tensor
    model.set_parameters(optimisers, exact_match=False)
    for name in _COUNTERS:
        setattr(model, name, header["counters"][name])
    if hasattr(model, "replay_buffer"):
        model.replay_buffer.pos, model.replay_buffer.full = header["replay"]["pos"], header["replay"]["full"]
