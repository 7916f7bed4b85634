"""Agents that come with the project: baselines that do not learn, and trained policies."""

from agents._loading import load_agent

__all__ = ["load_agent"]
