"""Local search on the exact model: `quick`, `fast`, polishing and restarts."""

from oracle._search.efforts.fast import fast, thorough
from oracle._search.efforts.quick import USUAL_EFFORT, quick
from oracle._search.polishing import Restriction, polish
from oracle._search.restarts import restart
