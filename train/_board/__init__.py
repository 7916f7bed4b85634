"""Result files, and the leaderboard that verifies and lists them."""

from train._board.declaration import KINDS, declaration_of
from train._board.publishing import Board, write_board
from train._board.results import Result, load_result, save_result
