"""Local search on the exact model: `fast`, polishing and restarts."""

from oracle._search.multistart import NEAR_BOUND, Restriction, fast, polish, thorough
from oracle._search.restarts import restart
