"""Two rsfem in one results folder: neither repeats the other's runs, nor takes its seats."""

import time

from orchestrator.scheduling.progress import Tally, notify
from orchestrator.store.owners import Presence

_PAUSE = 0.25  # seconds between looks at the others


def take_turn(seats: int | None, tally: Tally, presence: Presence) -> None:
    """Wait while an earlier rsfem makes the same analysis, or holds all the seats."""
    told = set()
    while True:
        others = presence.earlier()
        free = seats - sum(x.purpose.workers for x in others) if seats else tally.workers
        twins = [x for x in others if x.purpose.analysis == presence.card.purpose.analysis]
        what = "Going on beside it; the two do not see each other's new runs."
        if twins:
            what = "It makes this same analysis, so this one waits for its runs."
        elif free < 1:
            what = f"It holds the {seats} seat(s), so this one waits."
        for text in (f"Another rsfem is running {x} here. {what}" for x in twins or others):
            if text not in told:
                told.add(text)
                notify(text)
        if not twins and free >= 1:
            tally.workers = min(tally.workers, free)
            return
        time.sleep(_PAUSE)
