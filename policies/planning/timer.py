"""Lets a policy work at its own pace, whatever the environment's decision period."""


class Timer:
    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.due_s = 0.0

    def is_due(self, time_s: float) -> bool:
        """Return whether a period has passed since this last said so. It does at the start."""
        due = time_s >= self.due_s
        if due:
            self.due_s = time_s + self.period_s
        return due
