"""Result files, and the leaderboard that verifies and lists them."""

from train._board.board import board_of, verify_folder
from train._board.pages import sections, write_board
from train._board.results import KINDS, Declaration, Result, save_result, verify_result
