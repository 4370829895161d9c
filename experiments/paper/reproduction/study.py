"""What every table and figure shares: the city, the seeds, the folder and the look."""

import matplotlib as mpl
from matplotlib.figure import Figure

import amod_gym
from amod_gym.base.files import atomic_path
from amod_gym.envs.episodes import make_env

AXIS_LABELS = {
    "completion_rate": "Completion, %",
    "mean_wait_s": "Wait, s",
    "mean_system_time_s": "System time, s",
}
SCALES = {"completion_rate": 100}
LOOKS = {
    "cvr-graph": ("CVR-graph", "#12a05c"),
    "cvr": ("CVR", "#1f6fd6"),
    "cvr-pi": ("CVR-PI", "#8c510a"),
    "cvr-alpha:alpha=0.2": ("CVR-α, 20 %", "#6a3d9a"),
    "cvr-alpha:alpha=0.4": ("CVR-α, 40 %", "#b44fb0"),
    "cvr-alpha:alpha=0.6": ("CVR-α, 60 %", "#e8749c"),
    "cvr-alpha:alpha=0.8": ("CVR-α, 80 %", "#f2a65a"),
    "lp": ("LP", "#e08a00"),
    "do-nothing": ("Do-nothing", "#dc3545"),
}

mpl.rcParams.update(
    {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": "medium",
        "legend.frameon": False,
    }
)


class Study:
    def __init__(self, real, seeds, jobs, folder):
        self.env_id = "AMoD-ShenzhenRoads-v0" if real else "AMoD-Shenzhen-v0"
        self.place = "Shenzhen's real roads" if real else "the built-in stand-in"
        self.seeds, self.jobs, self.folder = seeds, jobs, folder
        self._text = [f"On {self.place} ({self.env_id}), seeds 0 to {seeds - 1}.\n"]
        print(self._text[0])
        folder.mkdir(parents=True, exist_ok=True)

    def env(self, policy=None, **settings):
        return make_env(policy, self.env_id, **settings)

    def evaluate(self, name, policies, **options):
        episodes = amod_gym.evaluate(policies, self.env_id, self.seeds, jobs=self.jobs, **options)
        with atomic_path(self.folder / f"{name}.csv") as path:
            episodes.to_csv(path, index=False)
        return episodes

    def figure(self, title, width_inches, height_inches):
        figure = Figure(figsize=(width_inches, height_inches), dpi=100, layout="constrained")
        figure.suptitle(f"{title}, on {self.place}", fontweight="bold")
        return figure

    def save(self, name, figure):
        with atomic_path(self.folder / f"{name}.png") as path:
            figure.savefig(path)

    def report(self, title, rows, remark=""):
        """Print a Markdown table whose first row is its header, and add it to tables.md."""
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
        lines.insert(1, "|" + "---|" * len(rows[0]))
        self._text.append("\n".join([f"## {title}", "", *lines, "", remark, ""]))
        print(self._text[-1])
        with atomic_path(self.folder / "tables.md") as path:
            path.write_text("\n".join(self._text), encoding="utf-8")
