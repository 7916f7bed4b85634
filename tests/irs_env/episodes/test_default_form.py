import gymnasium
import pytest

import irs_env

pytestmark = pytest.mark.filterwarnings("error")


def test_a_scenario_function_that_changes_the_default_form_is_announced():
    with pytest.warns(UserWarning, match='pass action_form="joint"'):
        env = gymnasium.make("IRSShadowed-v0", scenario=lambda rng: "shadowed")
    assert env.unwrapped.action_form == "box"
    env.reset(seed=0)  # It is said once.
    for form in ("box", "joint"):
        irs_env.IRSEnv(lambda rng: "shadowed", action_form=form).reset(seed=0)


def test_also_when_only_a_later_draw_has_another_usual_form():
    blockages = iter([0, 0, 80])
    env = irs_env.IRSVectorEnv(2, scenario=lambda rng: {"base": "tiny", "eavesdropper_blockage_db": next(blockages)})
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="action_form"):
        env.reset()
