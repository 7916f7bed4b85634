"""Policies: baselines, the element network for Stable-Baselines3, and trained weights."""

from agents._loading import load_agent

__all__ = ["load_agent"]
