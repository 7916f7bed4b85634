"""Result files, and the leaderboard that verifies and lists them."""

from train._board.board import board_of, verify_folder
from train._board.pages import sections, write_board
from train._board.results import KINDS, Declaration, Result, save_result, verify_result

__all__ = [
    "KINDS",
    "Declaration",
    "Result",
    "board_of",
    "save_result",
    "sections",
    "verify_folder",
    "verify_result",
    "write_board",
]
