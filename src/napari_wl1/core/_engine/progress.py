"""Following a stream of `Progress` to its end."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

from .._results import Progress, Reconstruction
from .._settings.settings import Settings


def with_bar(steps: Generator[Progress, None, None], settings: Settings) -> Generator[Progress, None, None]:
    """The same steps, shown as a progress bar if the settings ask for one."""
    return _shown(steps) if settings.progress else steps


def final_result(steps: Iterator[Progress]) -> Reconstruction:
    """Run to the last step and give its result."""
    result = deque(steps, maxlen=1)[0].result
    assert result is not None
    return result


def _shown(steps: Generator[Progress, None, None]) -> Generator[Progress, None, None]:
    from tqdm.auto import tqdm

    with closing(steps), tqdm(total=1.0, miniters=0, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        for progress in steps:
            bar.set_description(progress.stage, refresh=False)
            bar.update(progress.fraction - bar.n)
            yield progress
