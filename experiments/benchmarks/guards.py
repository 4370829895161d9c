"""What a ranking's guards cost, as a share of an evaluation's CPU time.

python experiments/benchmarks/guards.py

Each episode is played twice in turn: by the plain loop, and as a stored run plays it, with its own
copy of the policy and the scenario, a stand-in environment, timing, and a watch on opened files.
Both draw the report's trace. What a run does once, to know its policies again, is added at the end.
"""

import time
from collections import Counter

from amod_gym.envs.episodes import run_episode
from amod_gym.harness.loading.specs import PAPER_POLICIES, load_policy
from amod_gym.harness.running.plan import make_plan
from amod_gym.harness.running.traces import trace_episode
from amod_gym.harness.storing.basis import basis_of

SEEDS, ROUNDS = 30, 3


def cpu_s(work, *arguments) -> float:
    started_s = time.process_time()
    work(*arguments)
    return time.process_time() - started_s


def main() -> None:
    # As subclasses they are a user's policies, whose code a run must follow.
    policies = {name: type("Mine", (type(load_policy(name)),), {}) for name in PAPER_POLICIES}
    for policy in policies.values():
        policy.__module__ = __name__
    plan = make_plan(policies, None, None, SEEDS, {})
    runner, tasks = plan.runner, plan.tasks()
    runner.is_stored = True

    def plain(task) -> None:
        env = runner.envs.get(task.settings)
        run_episode(env, policies[task.policy](), task.seed)
        trace_episode(env.unwrapped, 0, 0)

    def guarded(task) -> None:
        assert runner.play(task).error is None

    plain_s, guarded_s = Counter(), Counter()
    for task in tasks:  # the least of several, since noise only ever adds
        pairs = [(cpu_s(plain, task), cpu_s(guarded, task)) for _ in range(ROUNDS)]
        plain_s[task.policy] += min(pair[0] for pair in pairs)
        guarded_s[task.policy] += min(pair[1] for pair in pairs)
    for task in tasks[::SEEDS]:
        guarded_s[task.policy] += cpu_s(basis_of, task, runner)
    plain_s["all six"], guarded_s["all six"] = plain_s.total(), guarded_s.total()
    for name, time_s in plain_s.items():
        share = 1 - time_s / guarded_s[name]
        print(f"{name:>10}: {time_s:6.2f} s plain, {guarded_s[name]:6.2f} s guarded: {share:.1%}")


if __name__ == "__main__":
    main()
