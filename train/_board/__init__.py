"""Result files, and the leaderboard that verifies and lists them."""

from train._board.publishing import Board, write_board
from train._board.results import KINDS, Result, declaration_of, load_result, save_result
